import type { Database } from '../../core/store/database.ts'
import { readCollection, readState, replaceState } from '../../core/store/state.ts'
import { NO_PROGRESS, type Progress } from './progress.ts'

/** The feed holds the events in (`expired`, `sequence`]. */
export interface FeedBounds extends Progress {
  expired: number
}

export async function readFeedBounds(database: Database): Promise<FeedBounds> {
  const marks = await readCollection<Progress>(database, 'ledger')
  return { ...(marks.get('progress') ?? NO_PROGRESS), expired: marks.get('expired')?.sequence ?? 0 }
}

/**
 * The sequence number of the last event recorded before `time`. `recorded_at` never decreases along the ledger, so a
 * range of time is always a range of sequence numbers.
 */
export async function sequenceBefore(database: Database, time: number, bounds: Progress): Promise<number> {
  if (time > bounds.recorded_at) return bounds.sequence
  const [first] = await database.query<{ sequence: number }>(
    `SELECT sequence FROM ledger
     WHERE recorded_at >= fromUnixTimestamp64Milli({time:Int64})
     ORDER BY sequence
     LIMIT 1`,
    { time: Math.max(0, time) },
  )
  return Math.min(bounds.sequence, (first?.sequence ?? Number.POSITIVE_INFINITY) - 1)
}

/** The feed starts after `sequence`. Until `done`, rows of other tables may outlive the entries that were emptied. */
export interface ExpiryMark {
  sequence: number
  done: boolean
}

export async function readExpiryMark(database: Database): Promise<ExpiryMark> {
  return (await readState<ExpiryMark>(database, 'ledger', 'expired')) ?? { sequence: 0, done: true }
}

export function saveExpiryMark(database: Database, mark: ExpiryMark): Promise<void> {
  return replaceState(database, 'ledger', 'expired', mark)
}
