import type { Description } from '../../core/model/description.ts'
import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Stamp } from '../../core/model/stamp.ts'
import type { Database } from '../../core/store/database.ts'
import { COPY_FINGERPRINTS, type Fingerprints, RECORD_HASH } from './hashes.ts'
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
  fingerprints: Fingerprints
}

export interface ArrivedEvent extends Arrived {
  event: OwnEventDraft
}

export type Arrival = ArrivedRecord | ArrivedEvent

/** The positions of one stream in (after, through]. */
export type Stretch = { stream: string; after: number; through: number }

export const IN_STRETCH = 'stream = {stream:String} AND position > {after:UInt64} AND position <= {through:UInt64}'

export interface Backlog {
  stream: string
  first: number
  last: number
  oldest: number
}

/** What waits in each stream, the longest wait first. */
export async function readBacklog(database: Database, taken: StreamPositions): Promise<Backlog[]> {
  const present = await database.query<{ stream: string; last: number }>(
    'SELECT stream, max(position) AS last FROM inbox GROUP BY stream',
  )
  const streams = present.filter(({ stream, last }) => last > (taken.get(stream) ?? 0)).map(({ stream }) => stream)
  if (streams.length === 0) return []
  return database.query<Backlog>(
    `SELECT stream, min(position) AS first, max(position) AS last, toUnixTimestamp64Milli(min(received_at)) AS oldest
     FROM inbox
     WHERE stream IN {streams:Array(String)}
       AND position > arrayElement({positions:Array(UInt64)}, indexOf({streams:Array(String)}, stream))
     GROUP BY stream
     ORDER BY oldest`,
    { streams, positions: streams.map((stream) => taken.get(stream) ?? 0) },
  )
}

interface Row extends Fingerprints {
  position: number
  received_ms: number
  key: string
  turn_id: string
  summary: string
  stamp: string
  record_hash: string
}

/** The engine does the hashing, so neither metadata nor content has to leave it. */
export async function readArrivals(database: Database, stretch: Stretch): Promise<Arrival[]> {
  const rows = await database.query<Row>(
    `SELECT position, toUnixTimestamp64Milli(received_at) AS received_ms, key, turn_id, summary, stamp,
            hex(${RECORD_HASH.inInbox}) AS record_hash, ${COPY_FINGERPRINTS}
     FROM inbox
     WHERE ${IN_STRETCH}
     ORDER BY position
     LIMIT 1 BY position`,
    stretch,
  )
  return rows.map(({ position, received_ms: receivedAt, key, ...row }) =>
    row.stamp === ''
      ? { position, receivedAt, key, event: JSON.parse(row.summary) }
      : {
          position,
          receivedAt,
          key,
          description: JSON.parse(row.summary),
          stamp: JSON.parse(row.stamp),
          filedTurn: row.turn_id,
          recordHash: row.record_hash,
          fingerprints: { metadata_print: row.metadata_print, content_print: row.content_print },
        },
  )
}

/** Removes what has been taken, resent copies included, so that the inbox holds no lasting copy of any content. */
export async function sweepInbox(database: Database, taken: StreamPositions): Promise<void> {
  const present = await database.query<{ stream: string; first: number }>(
    'SELECT stream, min(position) AS first FROM inbox GROUP BY stream',
  )
  const streams = present.filter(({ stream, first }) => first <= (taken.get(stream) ?? 0)).map(({ stream }) => stream)
  if (streams.length === 0) return
  await database.command(
    `ALTER TABLE inbox DELETE
     WHERE stream IN {streams:Array(String)}
       AND position <= arrayElement({positions:Array(UInt64)}, indexOf({streams:Array(String)}, stream))`,
    { streams, positions: streams.map((stream) => taken.get(stream) ?? 0) },
  )
}
