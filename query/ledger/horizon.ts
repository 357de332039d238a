import { DAY } from '../../core/clock.ts'
import type { Database } from '../../core/store/database.ts'
import { readHeartbeats } from '../../core/store/heartbeats.ts'
import { readWaitingRanges } from './inbox.ts'
import { readStreamPositions } from './progress.ts'

/** A collector that has been away for longer is taken to be gone for good. */
const GONE_AFTER_MS = 7 * DAY

/**
 * A time before which everything that was received is in the ledger, as far as is known. A check that concludes
 * something from the absence of records must look no further, since later ones may only be waiting.
 */
export async function readHorizon(database: Database, now: number): Promise<number> {
  const inJournals = (await readHeartbeats(database))
    .filter(({ at }) => Date.parse(at) > now - GONE_AFTER_MS)
    .flatMap(({ waiting_since }) => (waiting_since ? Date.parse(waiting_since) : []))
  const inInbox = await readWaitingRanges(database, await readStreamPositions(database))
  return Math.min(now, ...inJournals, ...inInbox.map(({ oldest }) => oldest))
}
