import { z } from 'zod'
import { randomHex } from '../../core/random.ts'
import type { Database } from '../../core/store/database.ts'
import { hasRows } from '../../core/store/database.ts'
import { readState, replaceState } from '../../core/store/state.ts'
import { SUMMARY_FORMAT } from './summary.ts'

export const rebuildSchema = z
  .object({
    id: z.string(),
    done: z.boolean(),
    progress: z.number().describe('From 0 to 1'),
    changed: z.number().describe('How many sessions, findings and other rows differed, and were made again'),
  })
  .meta({ id: 'Rebuild' })
export type Rebuild = z.infer<typeof rebuildSchema>

/** Kept in the database, so that a rebuild goes on after a restart, and on whichever node is active. */
export interface RebuildStatus extends Rebuild {
  /** Where to go on. Only the code that rebuilds knows its shape. */
  position?: unknown
}

export function readRebuild(database: Database): Promise<RebuildStatus | undefined> {
  return readState(database, 'upkeep', 'rebuild')
}

export function saveRebuild(database: Database, status: RebuildStatus): Promise<void> {
  return replaceState(database, 'upkeep', 'rebuild', status)
}

export async function startRebuild(database: Database): Promise<RebuildStatus> {
  const status = { id: randomHex(), done: false, progress: 0, changed: 0 }
  await saveRebuild(database, status)
  return status
}

async function hasCurrentFormat(database: Database): Promise<boolean> {
  return (await readState<{ format: number }>(database, 'upkeep', 'summaries'))?.format === SUMMARY_FORMAT
}

/** Whether a rebuild is under way or about to start, so that derived tables may be out of date. */
export async function isRebuilding(database: Database): Promise<boolean> {
  return !(await hasCurrentFormat(database)) || (await readRebuild(database))?.done === false
}

/** Starts a rebuild if the stored summaries were made by a release that summarised differently. */
export async function requireCurrentFormat(database: Database): Promise<void> {
  if (await hasCurrentFormat(database)) return
  const isOutdated = `JSONExtractUInt(summary, 'format') != ${SUMMARY_FORMAT}`
  if (await hasRows(database, 'sessions', isOutdated)) await startRebuild(database)
  await replaceState(database, 'upkeep', 'summaries', { format: SUMMARY_FORMAT })
}
