import { hash, randomBytes } from 'node:crypto'
import { crc32 } from 'node:zlib'
import { describeRecord, sourceOf } from '../sources/sources.ts'
import { type InboxEntry, inboxEntry } from '../store/inbox.ts'
import type { Slot } from './content.ts'
import { type Description, stepKeys } from './description.ts'
import type { OwnEventDraft } from './event.ts'
import { likenessOf } from './likeness.ts'
import type { TelemetryRecord } from './record.ts'
import { splitRecord } from './split.ts'
import type { Stamp } from './stamp.ts'

/** Seals a record for the journal: content apart from metadata, salted, with all that the sequencer needs to file it. */
export function recordEntry(
  record: TelemetryRecord,
  stamp: Stamp,
  receivedAt: number,
  metadataAttributes: ReadonlySet<string>,
): InboxEntry {
  const source = sourceOf(record)
  const { metadata, content } = splitRecord(record, {
    isMetadata: (key) =>
      source.metadataKeys.has(key) ||
      (metadataAttributes.has(key) && !source.slots.has(key) && !source.otherContent?.includes(key)),
    keepsBody: typeof record.body === 'string' && source.isEventName(record.body),
  })
  const pieces = source.pieces(record)
  for (const [slot, { arrival }] of Object.entries(pieces)) {
    metadata.sent ??= {}
    metadata.sent[slot as Slot] = arrival
  }
  const description = describeRecord(metadata, receivedAt, source)
  const metadataJson = JSON.stringify(metadata)
  const key = recordKey(record, description, metadataJson)
  return inboxEntry({
    receivedAt,
    key,
    summaryJson: JSON.stringify(description),
    record: {
      // A record outside any turn is filed under its own key, so that a resend finds it the same way.
      turnId: description.turn_id ?? key,
      stepKeys: stepKeyHashes(description),
      stampJson: JSON.stringify(stamp),
      metadataJson,
      salt: randomHex(),
      layoutJson: content.layout,
      text: content.text,
      document: pieces.document_url?.text ?? '',
    },
  })
}

export function ownEventEntry(event: OwnEventDraft, at: number, id = randomHex()): InboxEntry {
  const wellFormed = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? value.toWellFormed() : value
  return inboxEntry({ receivedAt: at, key: id, summaryJson: JSON.stringify(event, wellFormed) })
}

/** Whether the sender names this record by ids. Two different records with the same ids are a conflict. */
export function hasSenderIds({ signal, call_id }: Description): boolean {
  return signal === 'span' || call_id !== null
}

/** 32 hex digits, the same for a resend. A span's has a half for its trace and its own id, which take little room to store. */
function recordKey({ trace_id = '' }: TelemetryRecord, description: Description, metadataJson: string): string {
  const { signal, span_id, session_id, turn_id, form, call_id } = description
  if (signal === 'span') return hash('sha256', trace_id).slice(0, 16) + span_id
  const identity = call_id === null ? likenessOf(metadataJson) : JSON.stringify([session_id, turn_id, form, call_id])
  return hash('sha256', identity).slice(0, 32)
}

/** Only narrows a search for related records, so a collision costs time and nothing else. Late evidence uses CRC32 too. */
function stepKeyHashes(description: Description): number[] {
  return stepKeys(description).map((key) => crc32(key))
}

/** Seconds with three decimals, which ClickHouse reads the same in every time zone. */
export function databaseTime(milliseconds: number): string {
  return (milliseconds / 1000).toFixed(3)
}

/** 128 random bits. */
export function randomHex(): string {
  return randomBytes(16).toString('hex')
}
