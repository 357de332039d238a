import { z } from 'zod'
import { DAY, rfc3339 } from '../../core/clock.ts'
import type { RetentionConfig } from '../../core/settings/evidence-config.ts'
import type { Database } from '../../core/store/database.ts'
import { ASSIGN_ACTION } from '../identity/case-file.ts'
import { REVOCATION_ACTIONS } from '../identity/revocations.ts'
import { sequenceBefore } from '../ledger/bounds.ts'
import { detail, readEvents } from '../ledger/events.ts'
import { MATCHES_CHECKSUM } from '../ledger/hashes.ts'
import { readProgress } from '../ledger/progress.ts'
import { POLICY_ACTION, QUEUE_ACTION } from '../sessions/queuing.ts'
import { REVIEW_ACTION } from '../sessions/reviews.ts'
import { readSightingsCitedBy } from './expired-metadata.ts'
import { CARRY_OVER_LEDGER } from './footprints.ts'
import { ENTRY_IS_HELD, type Held, RECORD_IS_HELD, readHeld } from './held.ts'
import { type KeptCases, readKeptCases } from './kept-cases.ts'
import { Protection } from './protection.ts'

const dueSchema = z
  .object({
    days: z.number(),
    received_before: z.string(),
    due: z.number(),
    held: z.number().describe('How many are old enough to be due, but are kept by a hold'),
  })
  .nullable()

export const retentionPlanSchema = z
  .object({
    content: dueSchema.describe('Counted in records; null if content is kept for ever'),
    metadata: dueSchema.describe('Counted in events; null if metadata is kept for ever'),
    waiting: z.string().nullable().describe('Why scheduled runs are waiting, if they are'),
  })
  .meta({ id: 'Retention' })
export type RetentionPlan = z.infer<typeof retentionPlanSchema>
export type DueCounts = Omit<RetentionPlan, 'waiting'>

/** The moment of a run. */
export interface RunTime {
  now: number
  /** Nothing that was received from this time on is due, however short the period. */
  sparing: number
}

/** What one run reaches, as parameters for SQL. */
export type Scope = Held &
  KeptCases & {
    contentBefore: number
    metadataBefore: number
    /** The last entry whose metadata is old enough. */
    through: number
    /** The end of the ledger when the run was planned. */
    planned: number
    /** Sessions with an old review, queuing or assignment, and with records that are not old. */
    livingSessions: string[]
  }

const listed = (actions: string[]): string => actions.map((action) => `'${action}'`).join(', ')
const IS_DECISION = `type = 'admin' AND action IN (${listed([REVIEW_ACTION, ASSIGN_ACTION, QUEUE_ACTION])})`

export const OLD_CONTENT = `content_status = 'present' AND sequence <= {planned:UInt64}
  AND received_at < fromUnixTimestamp64Milli({contentBefore:Int64})`
/**
 * Verification needs checkpoints, redactions and revocations for good, and a session's decisions for as long as the
 * session. A case needs its events, and a supervision policy may still be in force. Emptying an altered entry would hide
 * which one it was.
 */
export const OLD_ENTRY = `sequence <= {through:UInt64} AND type NOT IN ('', 'checkpoint', 'redaction') AND ${MATCHES_CHECKSUM}
  AND NOT (type = 'admin' AND action IN (${listed([...REVOCATION_ACTIONS, CARRY_OVER_LEDGER, POLICY_ACTION])}))
  AND NOT (${IS_DECISION} AND session_id IN {livingSessions:Array(String)})
  AND NOT (type = 'admin' AND JSONExtractString(event, 'id') IN {caseEvents:Array(String)})`

/** With `isThorough`, every session that is due is examined for holds. A dry run goes by the list of sessions. */
export async function readScope(
  database: Database,
  { content_days, metadata_days }: RetentionConfig,
  { now, sparing }: RunTime,
  isThorough: boolean,
): Promise<Scope> {
  const [contentBefore = 0, metadataBefore = 0] = [content_days, metadata_days].map(
    (days) => days && Math.min(sparing, Math.round(now - days * DAY)),
  )
  const progress = await readProgress(database)
  const through = metadata_days ? await sequenceBefore(database, metadataBefore, progress) : 0
  const reach = { contentBefore, metadataBefore, through, planned: progress.sequence }
  const due = { condition: `${OLD_CONTENT} OR sequence <= {through:UInt64}`, parameters: reach }
  const protection = await Protection.read(database)
  const held = await readHeld(database, protection, isThorough ? due : undefined)
  held.heldEvents.push(...(await readCitedImports(database, held)))
  const cases = await readKeptCases(database, protection.caseIds, through)
  return { ...held, ...cases, ...reach, livingSessions: await readLivingSessions(database, through) }
}

/** The ids of the events that announced the imports which held sessions cite. */
async function readCitedImports(database: Database, held: Held): Promise<string[]> {
  if (held.citedKeys.length === 0) return []
  const sightings = await readSightingsCitedBy(database, held, Number.MAX_SAFE_INTEGER)
  const events = await readEvents(
    database,
    `type = 'admin' AND action = 'import_identity_log' AND ${detail('id')} IN {imports:Array(String)}`,
    { imports: [...new Set(sightings.map(({ intake }) => intake))] },
  )
  return events.map(({ id }) => id)
}

async function readLivingSessions(database: Database, through: number): Promise<string[]> {
  const rows = await database.query<{ session_id: string }>(
    `SELECT DISTINCT session_id FROM records
     WHERE sequence > {through:UInt64}
       AND session_id GLOBAL IN (SELECT session_id FROM ledger WHERE sequence <= {through:UInt64} AND ${IS_DECISION})`,
    { through },
  )
  return rows.map((row) => row.session_id)
}

export async function countDue(database: Database, config: RetentionConfig, scope: Scope): Promise<DueCounts> {
  async function count(
    days: number | undefined,
    before: number,
    rows: string,
    isHeld: string,
  ): Promise<DueCounts['content']> {
    if (!days) return null
    const [counts] = await database.query<{ due: number; held: number }>(
      `SELECT countIf(${isHeld}) AS held, count() - held AS due FROM ${rows}`,
      scope,
    )
    return { days, received_before: rfc3339(before), due: 0, held: 0, ...counts }
  }
  return {
    content: await count(config.content_days, scope.contentBefore, `records WHERE ${OLD_CONTENT}`, RECORD_IS_HELD),
    metadata: await count(config.metadata_days, scope.metadataBefore, `ledger WHERE ${OLD_ENTRY}`, ENTRY_IS_HELD),
  }
}
