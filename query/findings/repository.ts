import { z } from 'zod'
import { verdictSchema } from '../../core/model/attribution.ts'
import { type OwnEvent, SEVERITIES, type Severity } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { EVENT_TURN } from '../ledger/hashes.ts'
import { readComments } from '../sessions/reviews.ts'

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
  session?: { session_id: string; adopted_turns: string[] }
}

export type FindingPlace = [rank: number, sequence: number]
export const placeOf = ({ severity, sequence }: Finding): FindingPlace => [SEVERITIES.indexOf(severity) + 1, sequence]

/**
 * Copies findings from the ledger, starting at entry `first`, into the review queue. They get row version 0, so copying
 * one again never overwrites a reviewer's decision.
 */
export function queueFindings(database: Database, first: number): Promise<void> {
  return database.command(
    `INSERT INTO findings (id, version, sequence, session_id, turn_id, rule, rank, status, event)
     SELECT JSONExtractString(event, 'id'), 0, sequence, session_id, ${EVENT_TURN}, JSONExtractString(event, 'rule'),
            indexOf({severities:Array(String)}, JSONExtractString(event, 'severity')), 'open', event
     FROM ledger WHERE sequence >= {first:UInt64} AND type = 'finding'`,
    { first, severities: SEVERITIES },
  )
}

export function setFindingStatus(
  database: Database,
  id: string,
  status: Finding['status'],
  comment: string,
): Promise<void> {
  return database.command(
    `INSERT INTO findings SELECT * REPLACE (version + 1 AS version, {status:String} AS status, {comment:String} AS comment_id)
     FROM findings FINAL WHERE id = {id:String}`,
    { id, status, comment },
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
  const notes = await readComments(database, filter.withNotes ? rows.flatMap((row) => row.comment_id || []) : [])
  return rows.map(({ event, status, comment_id }) =>
    findingSchema.parse({ ...(JSON.parse(event) as OwnEvent), status, note: notes.get(comment_id) ?? null }),
  )
}
