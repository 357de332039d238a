import { SECOND } from '../../core/clock.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { readProgress } from '../ledger/progress.ts'
import { needsCarryOver } from '../sequencer/carry-over.ts'
import { isRebuilding } from '../sessions/rebuild-status.ts'
import type { CheckContext } from './check.ts'
import { advance, type Check, type CheckStep, type RunPosition } from './check.ts'
import { waitUntil } from './derived/reconcile.ts'
import { DERIVED_CHECKS } from './rebuild.ts'
import { Inspection, type Report } from './report.ts'
import type { Checkpoint } from './signed-note.ts'
import { ledgerCheck, startOfLedger } from './verify-ledger.ts'
import { recordsCheck } from './verify-records.ts'
import { commentsCheck, footprintCheck, removedContentCheck } from './verify-removals.ts'

const PATIENCE_MS = 8 * SECOND
const REBUILDING = 'A rebuild is under way, so the derived tables were not compared.'

/** Looks for rows beyond the end of the ledger. A batch under way has some too, but the end soon moves past those. */
const straysCheck: Check = {
  weight: 0.05,
  async step({ database, inspection, signal }) {
    const { sequence: before } = await readProgress(database)
    const strays = await database.query<{ sequence: number; session_id: string; place: string }>(
      `(SELECT sequence, session_id, 'ledger' AS place FROM ledger WHERE sequence > {size:UInt64} ORDER BY sequence DESC LIMIT 20)
       UNION ALL
       (SELECT sequence, session_id, 'records' AS place FROM records WHERE sequence > {size:UInt64} ORDER BY sequence DESC LIMIT 20)`,
      { size: before },
    )
    if (strays.length === 0) return { share: 1 }
    await waitUntil(async () => (await readProgress(database)).sequence > before, PATIENCE_MS, signal)
    const { sequence: size } = await readProgress(database)
    for (const { sequence, session_id, place } of strays.filter(({ sequence }) => sequence > size)) {
      const description = `The table ${place} has a row numbered ${sequence}, beyond the end of the ledger.`
      inspection.fault('inserted', description, sequence, session_id)
    }
    return { share: 1 }
  },
}

/** A rebuild is making the same comparison, and what it has not reached yet is expected to differ. */
function unlessRebuilding({ weight, step }: Check): Check {
  return {
    weight,
    async step(context, from) {
      const { database, inspection, signal } = context
      const isSettled = async (): Promise<boolean> =>
        !(await isRebuilding(database)) && !(await needsCarryOver(database, await readProgress(database)))
      const patience = inspection.report.warnings.includes(REBUILDING) ? 0 : 2 * PATIENCE_MS
      if (await waitUntil(isSettled, patience, signal)) return step(context, from)
      inspection.warn(REBUILDING)
      return { share: 1 }
    },
  }
}

const CHECKS: readonly Check[] = [
  ledgerCheck,
  recordsCheck,
  removedContentCheck,
  footprintCheck,
  commentsCheck,
  straysCheck,
  ...DERIVED_CHECKS.map(unlessRebuilding),
]

/** A verification that is under way. It is plain JSON, so it can be saved and taken up again. */
export interface VerificationRun {
  size: number
  position: RunPosition
  report: Report
}

export async function beginVerification(database: Database, settings: Settings): Promise<VerificationRun> {
  const [within, size] = await startOfLedger(database, settings)
  return { size, position: { check: 0, within }, report: new Inspection().report }
}

/** Takes one bounded step, and updates the run. If the step fails, the run is left as it was. */
export async function continueVerification(
  run: VerificationRun,
  given: Pick<CheckContext, 'database' | 'settings' | 'outside' | 'signal'>,
): Promise<CheckStep<RunPosition>> {
  const { position, report } = structuredClone(run)
  const step = await advance(CHECKS, { ...given, size: run.size, inspection: new Inspection(report) }, position)
  Object.assign(run, { report, position: step.next ?? position })
  return step
}

/** Checks everything stored against the ledger, and the ledger against its checkpoints. Yields progress from 0 to 1. */
export async function* verifyStore(
  database: Database,
  settings: Settings,
  outside: Checkpoint[] = [],
): AsyncGenerator<number, Report> {
  const run = await beginVerification(database, settings)
  for (;;) {
    const { next, share } = await continueVerification(run, { database, settings, outside })
    if (!next) return run.report
    yield share
  }
}
