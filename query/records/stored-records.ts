import { setImmediate as otherWork } from 'node:timers/promises'
import { hasSenderIds } from '../../core/model/description.ts'
import type { Metadata } from '../../core/model/split.ts'
import type { Stamp, TokenKind } from '../../core/model/stamp.ts'
import { tokenKindOf } from '../../core/model/stamp.ts'
import { describeRecord } from '../../core/sources/sources.ts'
import type { Database, Parameters } from '../../core/store/database.ts'
import type { Described } from './step-groups.ts'

/** Where a record lies in its table. An empty `session_id` means that none was known when it was filed. */
export interface RecordAddress {
  session_id: string
  turn_id: string
  sequence: number
}

/** A record that has been given a sequence number in the ledger. */
export interface FiledRecord extends Described {
  eventId: string
  sequence: number
  receivedAt: number
  stamp: Stamp
  /** As the stamp says. `underRevocations` gives how far it is trusted today. */
  token: TokenKind
  /**
   * True if an earlier record has the same ids but different content. This variant is shown beside that record and is
   * left out of totals.
   */
  conflicting: boolean
}

export interface StoredRecord extends FiledRecord {
  address: RecordAddress
  metadata: Metadata
  contentStatus: 'present' | 'erased' | 'expired'
}

export interface RecordRow extends RecordAddress {
  event_id: string
  received_ms: number
  stamp: string
  metadata: string
  content_status: StoredRecord['contentStatus']
}

export const IN_SESSION =
  "session_id = {session:String} OR (session_id = '' AND turn_id IN {adoptedTurns:Array(String)})"

const KEY_LENGTH = 32
export const ROWS_WITHOUT_PAUSE = 250
const PAGE_ROWS = 5000

/** The first variant of a record has its key as its event id. Later variants append `-2`, `-3` and so on. */
export function keyOf(eventId: string): string {
  return eventId.slice(0, KEY_LENGTH)
}

/** Reads records without their content, in ledger order. `condition` is raw SQL and must never come from a user. */
export async function readRecords(
  database: Database,
  condition: string,
  parameters: Parameters,
): Promise<StoredRecord[]> {
  const records: StoredRecord[] = []
  for await (const row of recordRows(database, condition, parameters)) records.push(storedRecord(row))
  return records
}

/** The same rows one at a time, for a reader that need not hold them all. */
export async function* recordRows(
  database: Database,
  condition: string,
  parameters: Parameters,
): AsyncGenerator<RecordRow> {
  for (let rows: RecordRow[] | undefined; !rows || rows.length === PAGE_ROWS; ) {
    // A sequencer that was replaced while it wrote can leave a second, identical row.
    rows = await database.query<RecordRow>(
      `SELECT session_id, turn_id, sequence, event_id, toUnixTimestamp64Milli(received_at) AS received_ms,
              stamp, metadata, content_status
       FROM records
       WHERE (${condition}) AND sequence > {after:UInt64}
       ORDER BY sequence
       LIMIT 1 BY sequence
       LIMIT ${PAGE_ROWS}`,
      { ...parameters, after: rows?.at(-1)?.sequence ?? 0 },
    )
    for (const [index, row] of rows.entries()) {
      // Whoever reads these parses each, which would hold up every other request for too long at a time.
      if (index % ROWS_WITHOUT_PAUSE === ROWS_WITHOUT_PAUSE - 1) await otherWork()
      yield row
    }
  }
}

/** Reads records by sequence number. `sessions` must list the sessions they are filed under. */
export function readNumbered(database: Database, sessions: string[], sequences: number[]): Promise<StoredRecord[]> {
  if (sequences.length === 0) return Promise.resolve([])
  const condition = 'session_id IN {sessions:Array(String)} AND sequence IN {sequences:Array(UInt64)}'
  return readRecords(database, condition, { sessions: [...new Set(sessions)], sequences })
}

export function readSessionlessRecords(database: Database, turns: string[]): Promise<StoredRecord[]> {
  if (turns.length === 0) return Promise.resolve([])
  return readRecords(database, `session_id = '' AND turn_id IN {turns:Array(String)}`, { turns })
}

export function storedRecord({ session_id, turn_id, sequence, ...row }: RecordRow): StoredRecord {
  const stamp: Stamp = JSON.parse(row.stamp)
  const metadata: Metadata = JSON.parse(row.metadata)
  const description = describeRecord(metadata, stamp, row.received_ms)
  return {
    address: { session_id, turn_id, sequence },
    eventId: row.event_id,
    sequence,
    receivedAt: row.received_ms,
    stamp,
    token: tokenKindOf(stamp),
    conflicting: row.event_id.length > KEY_LENGTH && hasSenderIds(description),
    description,
    metadata,
    contentStatus: row.content_status,
  }
}
