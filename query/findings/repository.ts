import { z } from 'zod'
import { verdictSchema } from '../../core/model/attribution.ts'
import { type OwnEvent, SEVERITIES, type Severity } from '../../core/model/event.ts'
import type { Database, Parameters } from '../../core/store/database.ts'
import { EVENT_TURN } from '../ledger/hashes.ts'
import type { Mask } from '../records/content.ts'
import { readComments } from '../sessions/comments.ts'

const text = z.string().nullable()
export const findingStatusSchema = z.enum(['open', 'resolved', 'dismissed'])

export const findingSchema = z
  .object({
    id: z.string(),
    sequence: z.number(),
    time: z.string(),
    rule: z.string(),
    severity: z.enum(SEVERITIES),
    title: z.string(),
    description: z.string(),
    session_id: text,
    turn_id: text,
    step_id: text,
    event_id: text,
    attribution: verdictSchema,
    status: findingStatusSchema,
    note: text.describe('The note on the latest decision; needs content:read'),
  })
  .meta({ id: 'Finding' })
export type Finding = z.infer<typeof findingSchema>

export interface FindingFilter {
  id?: string
  status?: Finding['status']
  severity?: Severity
  rule?: string
  withNotes?: boolean
  mask?: Mask
  session?: { session_id: string; adopted_turns: string[] }
}

export type FindingPlace = [rank: number, sequence: number]
export const placeOf = ({ severity, sequence }: Finding): FindingPlace => [SEVERITIES.indexOf(severity) + 1, sequence]

/** The action of the `admin` event that gives a finding each status. */
export const DECISION_ACTIONS = { open: 'reopen_finding', resolved: 'resolve_finding', dismissed: 'dismiss_finding' }

export interface Decision {
  status: Finding['status']
  comment_id: string
}

/** The last decision on each finding among these events, by the finding's id. */
export function decisionsIn(events: readonly OwnEvent[]): Map<string, Decision> {
  const decisions = new Map<string, Decision>()
  for (const event of events) {
    if (event.type !== 'admin') continue
    const status = findingStatusSchema.options.find((option) => DECISION_ACTIONS[option] === event.action)
    if (status)
      decisions.set(String(event.details.finding_id), { status, comment_id: String(event.details.comment_id) })
  }
  return decisions
}

/** The columns of the review queue that follow from a finding's own event, as they are selected from the ledger. */
export const QUEUED_COLUMNS = {
  id: "JSONExtractString(event, 'id')",
  sequence: 'sequence',
  session_id: 'session_id',
  turn_id: EVENT_TURN,
  rule: "JSONExtractString(event, 'rule')",
  rank: `indexOf(['${SEVERITIES.join("', '")}'], JSONExtractString(event, 'severity'))`,
  event: 'event',
}

/**
 * Copies the findings that meet a condition from the ledger into the review queue. They get row version 0, so copying
 * one again never overwrites a reviewer's decision.
 */
export function queueFindings(database: Database, condition: string, parameters: Parameters): Promise<void> {
  return database.command(
    `INSERT INTO findings (${Object.keys(QUEUED_COLUMNS).join(', ')}, version, status)
     SELECT ${Object.values(QUEUED_COLUMNS).join(', ')}, 0, 'open'
     FROM ledger WHERE type = 'finding' AND ${condition}`,
    parameters,
  )
}

/** Gives queued findings the statuses that these events decide. */
export async function applyDecisions(database: Database, events: readonly OwnEvent[]): Promise<void> {
  const decisions = decisionsIn(events)
  if (decisions.size === 0) return
  await database.command(
    `INSERT INTO findings
     SELECT * REPLACE (version + 1 AS version,
                       transform(id, {ids:Array(String)}, {statuses:Array(String)}, '') AS status,
                       transform(id, {ids:Array(String)}, {comments:Array(String)}, '') AS comment_id)
     FROM findings FINAL WHERE id IN {ids:Array(String)}`,
    {
      ids: [...decisions.keys()],
      statuses: [...decisions.values()].map(({ status }) => status),
      comments: [...decisions.values()].map(({ comment_id }) => comment_id),
    },
  )
}

/** The most severe first, and of those the newest. */
export async function listFindings(
  database: Database,
  filter: FindingFilter,
  limit: number,
  after?: FindingPlace,
): Promise<Finding[]> {
  const { id = '', status = '', severity, rule = '', session } = filter
  const conditions = [
    id && 'id = {id:String}',
    status && 'status = {status:String}',
    rule && 'rule = {rule:String}',
    severity && `rank = ${SEVERITIES.indexOf(severity) + 1}`,
    session && "(session_id = {session:String} OR session_id = '' AND turn_id IN {turns:Array(String)})",
    after && '(rank, sequence) < ({rank:Int64}, {sequence:Int64})',
  ]
  const [rank, sequence] = after ?? [0, 0]
  const rows = await database.query<{ event: string; status: Finding['status']; comment_id: string }>(
    `SELECT event, status, comment_id FROM findings FINAL
     WHERE ${conditions.filter(Boolean).join(' AND ') || 'true'}
     ORDER BY rank DESC, sequence DESC
     LIMIT {limit:UInt32}`,
    {
      id,
      status,
      rule,
      session: session?.session_id ?? '',
      turns: session?.adopted_turns ?? [],
      rank,
      sequence,
      limit,
    },
  )
  const notes = await readComments(
    database,
    filter.withNotes ? rows.flatMap((row) => row.comment_id || []) : [],
    filter.mask,
  )
  return rows.map(({ event, status, comment_id }) =>
    findingSchema.parse({ ...(JSON.parse(event) as OwnEvent), status, note: notes.get(comment_id) ?? null }),
  )
}
