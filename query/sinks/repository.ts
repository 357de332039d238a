import { z } from 'zod'
import type { Database } from '../../core/store/database.ts'
import { readState, writeState } from '../../core/store/state.ts'

/**
 * A sink's position in the feed. An administrator's change starts a new `epoch`, which wins over anything the running
 * sink writes meanwhile.
 */
export interface SinkCursor {
  epoch: number
  writes: number
  /** Every event up to here was delivered or set aside. */
  sequence: number
  /** While set, the events set aside after this number are being sent again. */
  resend_after: number | null
}

export const sinkHealthSchema = z.object({
  state: z.enum(['running', 'retrying', 'paused']),
  error: z.string().nullable(),
  since: z.string().nullable().describe('When it entered this state'),
})
export type SinkHealth = z.infer<typeof sinkHealthSchema>
export const HEALTHY: SinkHealth = { state: 'running', error: null, since: null }

export const undeliveredEventSchema = z.object({
  sequence: z.number(),
  event_id: z.string(),
  reason: z.string(),
  at: z.string(),
})
export type UndeliveredEvent = z.infer<typeof undeliveredEventSchema>

const WRITES_PER_EPOCH = 2 ** 36
const undeliveredCollection = (sink: string): string => `sink-refused/${sink}`
const sortable = (sequence: number): string => String(sequence).padStart(16, '0')

export async function readCursor(database: Database, sink: string): Promise<SinkCursor> {
  return (
    (await readState<SinkCursor>(database, 'sink-cursor', sink)) ?? {
      epoch: 0,
      writes: 0,
      sequence: 0,
      resend_after: null,
    }
  )
}

export function saveCursor(database: Database, sink: string, cursor: SinkCursor): Promise<void> {
  const value = { ...cursor, writes: cursor.writes + 1 }
  const version = value.epoch * WRITES_PER_EPOCH + value.writes
  return writeState(database, [{ collection: 'sink-cursor', id: sink, version, value }])
}

export async function overruleCursor(database: Database, sink: string, change: Partial<SinkCursor>): Promise<void> {
  const cursor = await readCursor(database, sink)
  await saveCursor(database, sink, { ...cursor, ...change, epoch: cursor.epoch + 1, writes: 0 })
}

export async function readHealth(database: Database, sink: string): Promise<SinkHealth> {
  return (await readState<SinkHealth>(database, 'sink-health', sink)) ?? HEALTHY
}

export function saveHealth(database: Database, sink: string, health: SinkHealth, now: number): Promise<void> {
  return writeState(database, [{ collection: 'sink-health', id: sink, version: now, value: health }])
}

/** Only the event's number is kept. Sending it again reads it from the ledger, so erased content stays erased. */
export function saveUndelivered(
  database: Database,
  sink: string,
  changes: [number, UndeliveredEvent | null][],
  now: number,
): Promise<void> {
  const collection = undeliveredCollection(sink)
  return writeState(
    database,
    changes.map(([sequence, value]) => ({ collection, id: sortable(sequence), version: now, value })),
  )
}

export async function readUndelivered(
  database: Database,
  sink: string,
  after: number,
  limit: number,
): Promise<UndeliveredEvent[]> {
  const rows = await database.query<{ value: string }>(
    `SELECT value FROM state FINAL
     WHERE collection = {collection:String} AND id > {after:String}
     ORDER BY id
     LIMIT {limit:UInt32}`,
    { collection: undeliveredCollection(sink), after: sortable(after), limit },
  )
  return rows.map((row) => JSON.parse(row.value))
}

export async function countUndelivered(database: Database, sink: string): Promise<number> {
  const [row] = await database.query<{ events: number }>(
    'SELECT count() AS events FROM state FINAL WHERE collection = {collection:String}',
    { collection: undeliveredCollection(sink) },
  )
  return row?.events ?? 0
}
