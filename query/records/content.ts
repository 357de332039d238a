import {
  BLOCK_SEPARATOR,
  COMPLETENESS,
  type Completeness,
  type Content,
  type ContentStatus,
  type Pieces,
  SLOTS_BY_TYPE,
  type Slot,
} from '../../core/model/content.ts'
import type { RecordType } from '../../core/model/facts.ts'
import { EVENT_NAME_KEY, isPlainName, withoutContentNames } from '../../core/model/names.ts'
import { type Attributes, setAttribute, type TelemetryRecord } from '../../core/model/record.ts'
import { joinRecord, type PackedContent } from '../../core/model/split.ts'
import { sourceOf } from '../../core/sources/sources.ts'
import { asText } from '../../core/sources/values.ts'
import { type Database, StoreError } from '../../core/store/database.ts'
import { withoutReferences } from '../../core/text/placeholders.ts'
import { type RecordAddress, readNumbered, type StoredRecord } from './stored-records.ts'

export const PAGE_CONTENT_BYTES = 32 * 1024 * 1024

/** A record with whatever content is still stored and the reader is allowed to see. */
export interface OpenedRecord extends StoredRecord {
  record: TelemetryRecord
  status: Exclude<ContentStatus, 'not_sent'>
  pieces: Pieces
}

/** Hides secrets and account numbers in content. A reader that is given none returns content as it was sent. */
export interface Mask {
  record(stored: StoredRecord, content: PackedContent): Promise<OpenedRecord>
  comment(id: string, text: string): Promise<string>
  /** Masks the start of a record's text. `hiding` is the first placeholder whose value holds the term. */
  excerpt(
    sequence: number,
    content: PackedContent,
    isCut: boolean,
    term: string,
  ): Promise<{ text: string; hiding?: string }>
}

export function isTooLarge(error: unknown): boolean {
  return error instanceof StoreError && error.kind === 'TOO_MANY_ROWS_OR_BYTES'
}

/** Reads content, by sequence number. If it exceeds `maxBytes`, this throws an error that `isTooLarge` recognises. */
export async function readContent(
  database: Database,
  addresses: readonly RecordAddress[],
  maxBytes: number,
): Promise<Map<number, PackedContent>> {
  if (addresses.length === 0) return new Map()
  const rows = await database.query<PackedContent & { sequence: number }>(
    `SELECT sequence, content_layout AS layout, content_text AS text
     FROM records
     WHERE session_id IN {sessions:Array(String)} AND turn_id IN {turns:Array(String)}
       AND sequence IN {sequences:Array(UInt64)} AND content_status = 'present'
     SETTINGS max_result_bytes = ${maxBytes}`,
    {
      sessions: [...new Set(addresses.map((address) => address.session_id))],
      turns: [...new Set(addresses.map((address) => address.turn_id))],
      sequences: addresses.map((address) => address.sequence),
    },
  )
  return new Map(rows.map((row) => [row.sequence, row]))
}

/** Reads records by sequence number, with their content. `sessions` must list the sessions they are filed under. */
export async function readOpened(
  database: Database,
  sessions: string[],
  sequences: number[],
  maxBytes = 8 * PAGE_CONTENT_BYTES,
  mask?: Mask,
): Promise<OpenedRecord[]> {
  const records = await readNumbered(database, sessions, sequences)
  const packed = await readContent(
    database,
    records.map(({ address }) => address),
    maxBytes,
  )
  return openRecords(records, packed, mask)
}

export async function openRecords(
  records: readonly StoredRecord[],
  packed: ReadonlyMap<number, PackedContent>,
  mask: Mask | undefined,
): Promise<OpenedRecord[]> {
  const opened: OpenedRecord[] = []
  for (const record of records) {
    const content = packed.get(record.sequence)
    opened.push(mask && content ? await mask.record(record, content) : openRecord(record, content))
  }
  return opened
}

export function openRecord(stored: StoredRecord, content: PackedContent | undefined): OpenedRecord {
  if (!content) {
    const status = stored.contentStatus === 'present' ? 'withheld' : stored.contentStatus
    return { ...stored, record: withoutContentNames(stored.metadata), status, pieces: {} }
  }
  const record = joinRecord(stored.metadata, content)
  return { ...stored, record, status: 'present', pieces: sourceOf(stored.metadata, stored.stamp).pieces(record) }
}

/** Release 0.1.0 overlooked some pieces and took some cut ones for whole, so the content decides while it is there. */
function completenessOf({ metadata, pieces }: OpenedRecord, slot: Slot): Completeness | undefined {
  return pieces[slot]?.formerly ? pieces[slot].completeness : metadata.sent?.[slot]
}

/** The most complete copy of one piece of content among a step's records, or null if none of them carried it. */
export function contentOf(group: readonly OpenedRecord[], slot: Slot): Content | null {
  const blocks = slot === 'response' ? group.filter(({ description }) => description.is_reply_block) : []
  const present = blocks.flatMap(({ pieces }) => pieces.response?.text ?? [])
  if (present.length > 1) return { text: present.join(BLOCK_SEPARATOR), truncated: false, status: 'present' }
  // A hook has all of a tool's text, but only one block of a reply.
  const hooks = slot === 'response' ? [] : group.filter(({ description }) => description.is_hook)
  for (const completeness of COMPLETENESS) {
    const copies = [...hooks, ...group].filter((record) => completenessOf(record, slot) === completeness)
    const copy = copies.find(({ status }) => status === 'present') ?? copies[0]
    if (!copy) continue
    if (completeness === 'blanked') return { text: null, truncated: false, status: 'not_sent' }
    return { text: copy.pieces[slot]?.text ?? null, truncated: completeness === 'cut', status: copy.status }
  }
  return null
}

/** The attributes that were sent but have no field of their own in a step of this type. */
export function remainingAttributes(group: readonly OpenedRecord[], type: RecordType): Attributes {
  const shown: readonly Slot[] = SLOTS_BY_TYPE[type]
  const remaining: Attributes = {}
  for (const { record, metadata, stamp } of group.toReversed()) {
    const { metadataKeys, slots, blank, isEventName } = sourceOf(metadata, stamp)
    const { body } = record
    const name = record.name || record.attributes[EVENT_NAME_KEY]
    if (!isPlainName(name)) remaining[record.signal === 'span' ? 'span.name' : EVENT_NAME_KEY] = name ?? null
    if (body !== undefined && !(typeof body === 'string' && isEventName(body))) remaining.body = body
    for (const { attributes } of [record.resource, record.scope, record]) {
      for (const [key, value] of Object.entries(attributes)) {
        const slot = attributes === record.attributes ? slots.get(key) : undefined
        // Several attributes can belong to one slot, and only one of them fills it.
        const fills = slot && shown.includes(slot) && (value === blank || isShownIn(group, slot, asText(value)))
        if (!fills && !metadataKeys.has(key)) setAttribute(remaining, key, value === blank ? null : value)
      }
    }
  }
  return remaining
}

function isShownIn(group: readonly OpenedRecord[], slot: Slot, text: string): boolean {
  const piece = contentOf(group, slot)?.text
  if (typeof piece !== 'string') return false
  const [shown, sought] = [withoutReferences(piece), withoutReferences(text)]
  return slot === 'response' ? shown.includes(sought) : shown === sought
}
