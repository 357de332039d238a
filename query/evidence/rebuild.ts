import { SECOND } from '../../core/clock.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { readProgress } from '../ledger/progress.ts'
import { needsCarryOver } from '../sequencer/carry-over.ts'
import { readRebuild, requireCurrentFormat, saveRebuild } from '../sessions/rebuild-status.ts'
import { advance, type Check, type RunPosition, START } from './check.ts'
import { findingsCheck } from './derived/findings.ts'
import { erasuresCheck, expiryMarkCheck, revocationsCheck } from './derived/governance.ts'
import { sessionsCheck } from './derived/sessions.ts'
import { sightingsCheck } from './derived/sightings.ts'
import { treeCheck } from './derived/tree.ts'
import { Inspection } from './report.ts'

/** The checks of all that is derived. Each comes after those that it is derived from. */
export const DERIVED_CHECKS: readonly Check[] = [
  revocationsCheck,
  expiryMarkCheck,
  erasuresCheck,
  sightingsCheck,
  findingsCheck,
  sessionsCheck,
  treeCheck,
]

/**
 * Takes one step of the rebuild that is under way, if one is, and returns the milliseconds until the next. A rebuild is
 * the same comparison that `verify` makes, except that it corrects what differs, so no table is ever empty meanwhile.
 */
export async function rebuildStep(database: Database, settings: Settings, signal: AbortSignal): Promise<number> {
  await requireCurrentFormat(database)
  const status = await readRebuild(database)
  if (!status || status.done) return SECOND
  const progress = await readProgress(database)
  if (await needsCarryOver(database, progress)) return SECOND

  let { changed } = status
  const onCorrected = (rows: number): void => {
    changed += rows
  }
  const inspection = new Inspection()
  const context = { database, settings, inspection, size: progress.sequence, outside: [], onCorrected, signal }
  const { next, share } = await advance(DERIVED_CHECKS, context, (status.position as RunPosition | undefined) ?? START)
  await saveRebuild(database, { id: status.id, done: !next, progress: share, changed, position: next })
  return 0
}
