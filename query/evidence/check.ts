import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import type { Inspection } from './report.ts'
import type { Checkpoint } from './signed-note.ts'

export interface CheckContext {
  database: Database
  settings: Settings
  inspection: Inspection
  /** Where the ledger ended when the run began. */
  size: number
  /** Checkpoints that were kept outside the installation. */
  outside: Checkpoint[]
  /** Set during a rebuild, which corrects a derived row instead of reporting it. */
  onCorrected?: (rows: number) => void
  signal?: AbortSignal
}

export interface CheckStep<Position> {
  /** Where to go on. Absent once the check is complete. */
  next?: Position
  /** How much of this check is done, from 0 to 1. */
  share: number
}

/** One part of verification, done in bounded steps. Its position is plain JSON, so it can go on after a restart. */
export interface Check<Position = unknown> {
  /** Roughly its share of the time, for showing progress. */
  weight: number
  step(context: CheckContext, from: Position | undefined): Promise<CheckStep<Position>>
}

export interface RunPosition {
  /** An index into the list of checks. */
  check: number
  within?: unknown
}

export const START: RunPosition = { check: 0 }

/** Takes one step through a list of checks. */
export async function advance(
  checks: readonly Check[],
  context: CheckContext,
  from: RunPosition,
): Promise<CheckStep<RunPosition>> {
  const check = checks[from.check]
  if (!check) return { share: 1 }
  const { next, share } = await check.step(context, from.within)
  const weightOf = (some: readonly Check[]): number => some.reduce((sum, { weight }) => sum + weight, 0)
  const done = weightOf(checks.slice(0, from.check)) + check.weight * (next === undefined ? 1 : Math.min(1, share))
  return {
    next: next === undefined ? { check: from.check + 1 } : { check: from.check, within: next },
    share: done / weightOf(checks),
  }
}
