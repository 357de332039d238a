import { z } from 'zod'
import type { OwnEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { readEvents } from '../ledger/events.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Mask } from '../records/content.ts'
import { readComments } from './comments.ts'

export const REVIEW_ACTION = 'review_session'
export const COMMENT_ACTION = 'comment_on_session'
export const reviewStatusSchema = z.enum(['unreviewed', 'cleared', 'escalated'])
export type ReviewStatus = z.infer<typeof reviewStatusSchema>

export const historyItemSchema = z
  .object({
    event_id: z.string(),
    time: z.string(),
    action: z.string(),
    by: z.string().nullable(),
    details: z.record(z.string(), z.unknown()),
    comment: z.object({ text: z.string().nullable(), status: z.enum(['present', 'withheld', 'erased']) }).nullable(),
  })
  .meta({ id: 'HistoryEntry' })
export type HistoryItem = z.infer<typeof historyItemSchema>

/** All that people have done to a session, oldest first. It is read from the ledger, so nothing in it can be changed. */
export async function readHistory(
  database: Database,
  session: string,
  withContent: boolean,
  mask?: Mask,
): Promise<HistoryItem[]> {
  const events = await readEvents(
    database,
    "subject = {session:String} AND type IN ('admin', 'redaction') AND sequence <= {through:UInt64}",
    { session, through: (await readProgress(database)).sequence },
  )
  const comments = await readComments(
    database,
    events.flatMap((event) => ('details' in event && event.details.comment_id?.toString()) || []),
    mask,
  )

  function commentOf(id: unknown): HistoryItem['comment'] {
    if (typeof id !== 'string') return null
    const text = comments.get(id)
    if (text === undefined) return { text: null, status: 'erased' }
    return withContent ? { text, status: 'present' } : { text: null, status: 'withheld' }
  }
  return events.flatMap((event: OwnEvent) => {
    if (event.type !== 'admin' && event.type !== 'redaction') return []
    const { id: event_id, time, action, actor } = event
    const details = event.type === 'redaction' ? { ...event.details, reason: event.reason } : event.details
    return [{ event_id, time, action, by: actor?.name ?? null, details, comment: commentOf(event.details.comment_id) }]
  })
}
