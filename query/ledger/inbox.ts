import type { Description } from '../../core/model/description.ts'
import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Stamp } from '../../core/model/stamp.ts'
import type { Database } from '../../core/store/database.ts'
import { RECORD_HASH } from './hashes.ts'
import type { StreamPositions } from './progress.ts'

interface Arrived {
  position: number
  receivedAt: number
  key: string
}

export interface ArrivedRecord extends Arrived {
  description: Description
  stamp: Stamp
  /** The turn, or the record's own key if it has none. */
  filedTurn: string
  recordHash: string
}

export interface ArrivedEvent extends Arrived {
  event: OwnEventDraft
}

export type Arrival = ArrivedRecord | ArrivedEvent

/** The positions of one stream in (after, through]. */
export type InboxRange = { stream: string; after: number; through: number }

export const IN_INBOX_RANGE = 'stream = {stream:String} AND position > {after:UInt64} AND position <= {through:UInt64}'

export interface WaitingRange {
  stream: string
  first: number
  last: number
  oldest: number
}

/** The range of each inbox stream that is not yet in the ledger. The stream that has waited longest comes first. */
export async function readWaitingRanges(database: Database, taken: StreamPositions): Promise<WaitingRange[]> {
  const present = await database.query<{ stream: string; last: number }>(
    'SELECT stream, max(position) AS last FROM inbox GROUP BY stream',
  )
  const streams = present.filter(({ stream, last }) => last > (taken.get(stream) ?? 0)).map(({ stream }) => stream)
  if (streams.length === 0) return []
  return database.query<WaitingRange>(
    `SELECT stream, min(position) AS first, max(position) AS last, min(received_ms) AS oldest
     FROM inbox
     WHERE stream IN {streams:Array(String)}
       AND position > arrayElement({positions:Array(UInt64)}, indexOf({streams:Array(String)}, stream))
     GROUP BY stream
     ORDER BY oldest`,
    { streams, positions: streams.map((stream) => taken.get(stream) ?? 0) },
  )
}

interface InboxSelection extends Arrived {
  recordHash: string
  /** A record's description, or the draft of an event of our own. */
  summary: string
  stamp: string
}

/**
 * Reads the arrivals in a range. ClickHouse computes the record hashes, so metadata and content need not be fetched.
 */
export async function readArrivals(database: Database, range: InboxRange): Promise<Arrival[]> {
  // A drain that is repeated after a crash inserts some positions twice.
  const rows = await database.query<InboxSelection>(
    `SELECT position, received_ms AS receivedAt, key, hex(${RECORD_HASH.inInbox}) AS recordHash, summary, stamp
     FROM inbox
     WHERE ${IN_INBOX_RANGE}
     ORDER BY position
     LIMIT 1 BY position`,
    range,
  )
  return rows.map(({ position, receivedAt, key, recordHash, summary, stamp }) => {
    const parsed: Description | OwnEventDraft = JSON.parse(summary)
    if (!('facts' in parsed)) return { position, receivedAt, key, event: parsed }
    const filedTurn = parsed.turn_id ?? key
    return { position, receivedAt, key, description: parsed, stamp: JSON.parse(stamp), filedTurn, recordHash }
  })
}

/**
 * Deletes the arrivals that the sequencer has processed, resent copies included, so that the inbox keeps no lasting
 * copy of any content.
 */
export async function sweepInbox(database: Database, taken: StreamPositions): Promise<void> {
  const present = await database.query<{ stream: string; first: number }>(
    'SELECT stream, min(position) AS first FROM inbox GROUP BY stream',
  )
  const streams = present.filter(({ stream, first }) => first <= (taken.get(stream) ?? 0)).map(({ stream }) => stream)
  if (streams.length === 0) return
  await database.command(
    `ALTER TABLE inbox DELETE
     WHERE stream IN {streams:Array(String)}
       AND position <= arrayElement({positions:Array(UInt64)}, indexOf({streams:Array(String)}, stream))
     SETTINGS mutations_sync = 0`,
    { streams, positions: streams.map((stream) => taken.get(stream) ?? 0) },
  )
}
