import { hash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import { connectorKey } from '../model/connector-key.ts'
import type { Pieces, Slot } from '../model/content.ts'
import { dedupKeyOf } from '../model/dedup-key.ts'
import { type Description, stepKeys } from '../model/description.ts'
import type { OwnEventDraft } from '../model/event.ts'
import { hasOnlyPlainNames, isPlainName } from '../model/names.ts'
import type { TelemetryRecord } from '../model/record.ts'
import type { PackedContent } from '../model/split.ts'
import { splitRecord } from '../model/split.ts'
import type { Stamp } from '../model/stamp.ts'
import { randomHex } from '../random.ts'
import { describeRecord, sourceOf } from '../sources/sources.ts'
import { unknownSource } from '../sources/unknown.ts'
import { type InboxRow, inboxRow } from '../store/inbox.ts'

/**
 * Builds a record's inbox row: separates its content from its metadata, adds a random salt, and includes everything
 * that the sequencer needs to file it.
 */
export function recordRow(
  record: TelemetryRecord,
  stamp: Stamp,
  receivedAt: number,
  metadataAttributes: ReadonlySet<string>,
): InboxRow {
  const { metadataJson, content, description, key, pieces, hasGist } = takeApart(
    record,
    stamp,
    receivedAt,
    metadataAttributes,
    'current',
  )
  if (hasGist || hadOtherForm(record, stamp, pieces)) {
    const former = takeApart(record, stamp, receivedAt, metadataAttributes, 'former')
    description.former = {
      key: former.key,
      turn: former.description.turn_id ?? former.key,
      metadata_hash: hash('sha256', dedupKeyOf(former.metadataJson)),
      content_hash: hash('sha256', former.content.layout + former.content.text),
    }
  }
  return inboxRow({
    receivedAt,
    key,
    descriptionJson: JSON.stringify(description),
    record: {
      // A record that belongs to no turn uses its own key as the turn id, so that a resend is looked up by turn like
      // any other record.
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

interface RecordParts {
  metadataJson: string
  content: PackedContent
  description: Description
  key: string
  pieces: Pieces
  /** Release 0.1.0 kept no gist. It had no hooks either, so theirs does not count. */
  hasGist: boolean
}

/** Whether release 0.1.0 stored this record differently, so that a resend would otherwise pass for a conflict. */
function hadOtherForm(record: TelemetryRecord, stamp: Stamp, pieces: Pieces): boolean {
  if (stamp.connector) return false
  const { isEventMetadata, wasUnknown } = sourceOf(record, stamp)
  return (
    wasUnknown ||
    !hasOnlyPlainNames(record) ||
    Object.values(pieces).some((piece) => piece.formerly) ||
    (record.events ?? []).some(({ name, attributes }) =>
      Object.keys(attributes).some((key) => isEventMetadata?.(name, key, attributes[key] ?? null)),
    )
  )
}

function takeApart(
  record: TelemetryRecord,
  stamp: Stamp,
  receivedAt: number,
  metadataAttributes: ReadonlySet<string>,
  form: 'current' | 'former',
): RecordParts {
  const known = sourceOf(record, stamp)
  const source = form === 'former' && known.wasUnknown ? unknownSource : known
  const { metadata, content } = splitRecord(record, {
    isMetadata: (key) =>
      source.metadataKeys.has(key) ||
      (metadataAttributes.has(key) && !source.slots.has(key) && !source.otherContent?.includes(key)),
    keepsBody: typeof record.body === 'string' && source.isEventName(record.body),
    keepsName: form === 'current' ? isPlainName : () => true,
    isEventMetadata: form === 'current' ? source.isEventMetadata : undefined,
  })
  const pieces = source.pieces(record)
  for (const [slot, { completeness, formerly = completeness }] of Object.entries(pieces)) {
    const stored = form === 'former' ? formerly : completeness
    if (stored === 'unread') continue
    metadata.sent ??= {}
    metadata.sent[slot as Slot] = stored
  }
  const gist = form === 'current' ? source.gist?.(record) : undefined
  if (gist) metadata.gist = gist
  // The source is found again, from the metadata alone, as it will be whenever the stored record is read.
  const description = describeRecord(metadata, stamp, receivedAt)
  const metadataJson = JSON.stringify(metadata)
  const key = recordKey(record, description, metadataJson)
  return { metadataJson, content, description, key, pieces, hasGist: gist !== undefined && !description.is_hook }
}

export function ownEventRow(event: OwnEventDraft, at: number, id = randomHex()): InboxRow {
  const wellFormed = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? value.toWellFormed() : value
  return inboxRow({ receivedAt: at, key: id, descriptionJson: JSON.stringify(event, wellFormed) })
}

/**
 * Returns 32 characters that are the same for a record and its resend. A span's key is 16 digits hashed from its trace
 * id followed by its span id, which takes little room to store.
 */
function recordKey({ trace_id = '' }: TelemetryRecord, description: Description, metadataJson: string): string {
  const { signal, span_id, session_id, turn_id, form, call_id } = description
  if (description.connector) return connectorKey(description.connector.id)
  if (signal === 'span') return hash('sha256', trace_id).slice(0, 16) + span_id
  const identity = call_id === null ? dedupKeyOf(metadataJson) : JSON.stringify([session_id, turn_id, form, call_id])
  return hash('sha256', identity).slice(0, 32)
}

/**
 * These hashes only narrow the search for related records, so a collision costs time but cannot cause a wrong match.
 * The lookup for identity evidence that arrives late uses CRC32 too.
 */
function stepKeyHashes(description: Description): number[] {
  return stepKeys(description).map((key) => crc32(key))
}
