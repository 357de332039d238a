import { z } from 'zod'
import type { Database } from '../../core/store/database.ts'
import { EVENT_TURN } from '../ledger/hashes.ts'
import { sessionListing, sessionListingSchema } from '../sessions/listing.ts'
import { hasUnreviewedActivity, QUEUE_REASONS } from '../sessions/queuing.ts'
import { readSummaries } from '../sessions/repository.ts'
import type { SessionSummary } from '../sessions/summary.ts'

const MAX_NEW_TURNS = 5000

export const queuingSchema = z.object({
  place: z.number().describe('The ledger entry that queued it, by which the queue is ordered'),
  queued_at: z.string(),
  reason: z.enum(QUEUE_REASONS),
})
export const queuedSessionSchema = z
  .object({ ...sessionListingSchema.shape, ...queuingSchema.shape })
  .meta({ id: 'QueuedSession' })
export type QueuedSession = z.infer<typeof queuedSessionSchema>

export const newTurnSchema = z.object({ turn_id: z.string(), event_id: z.string().describe('Its first new event') })
export type NewTurn = z.infer<typeof newTurnSchema>

/** The longest waiting first. With `before`, it goes backwards from that place. */
export async function listQueue(
  database: Database,
  { after = 0, before }: { after?: number; before?: number },
  limit: number,
): Promise<QueuedSession[]> {
  const rows = await database.query<{ session_id: string }>(
    `SELECT session_id FROM sessions FINAL
     WHERE queue_place > {after:UInt64} AND queue_place < {before:UInt64}
     ORDER BY queue_place ${before === undefined ? 'ASC' : 'DESC'}
     LIMIT {limit:UInt32}`,
    { after, before: before ?? Number.MAX_SAFE_INTEGER, limit },
  )
  const ids = rows.map(({ session_id }) => session_id)
  const summaries = await readSummaries(database, ids)
  return ids.flatMap((id) => {
    const summary = summaries.get(id)
    if (!summary?.queuing) return []
    const { sequence, at, reason } = summary.queuing
    return { ...sessionListing(summary), place: sequence, queued_at: at, reason }
  })
}

export async function countWork(
  database: Database,
): Promise<Record<'waiting' | 'escalated' | 'open_findings', number>> {
  const [[sessions], [findings]] = await Promise.all([
    database.query<{ waiting: number; escalated: number }>(
      "SELECT countIf(queue_place > 0) AS waiting, countIf(review = 'escalated') AS escalated FROM sessions FINAL",
    ),
    database.query<{ open_findings: number }>("SELECT countIf(status = 'open') AS open_findings FROM findings FINAL"),
  ])
  return { waiting: 0, escalated: 0, open_findings: 0, ...sessions, ...findings }
}

/** The turns that have anything but housekeeping which the last reviewer had not read. */
export async function readNewTurns(database: Database, summary: SessionSummary): Promise<NewTurn[]> {
  if (!hasUnreviewedActivity(summary)) return []
  return database.query<NewTurn>(
    `SELECT ${EVENT_TURN} AS turn_id, argMin(JSONExtractString(event, 'id'), sequence) AS event_id
     FROM ledger
     WHERE sequence GLOBAL IN (SELECT sequence FROM records WHERE session_id = {session:String} AND sequence > {read:UInt64})
       AND (NOT JSONExtractBool(event, 'routine') OR JSONExtractString(event, 'conflicts_with') != ''
            OR sequence = {last:UInt64})
     GROUP BY turn_id
     ORDER BY min(sequence)
     LIMIT ${MAX_NEW_TURNS}`,
    { session: summary.session_id, read: summary.reviewed_through ?? 0, last: summary.activity?.last ?? 0 },
  )
}
