import { z } from 'zod'
import type { OwnEvent } from '../../core/model/event.ts'
import { randomHex } from '../../core/random.ts'
import { type Database, jsonLines } from '../../core/store/database.ts'
import { readProgress } from '../ledger/progress.ts'
import { readSessionEvents } from './events.ts'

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

/** A comment may quote content, so it stays out of the ledger, and its event holds only this id. */
export async function saveComment(
  database: Database,
  session_id: string,
  text: string,
  written_ms: number,
): Promise<string> {
  const id = randomHex()
  await database.insert(
    { table: 'comments', columns: ['session_id', 'id', 'written_ms', 'text'] },
    jsonLines([{ session_id, id, written_ms, text }]),
  )
  return id
}

/** All that people have done to a session, oldest first. It is read from the ledger, so nothing in it can be changed. */
export async function readHistory(database: Database, session: string, withContent: boolean): Promise<HistoryItem[]> {
  const events = await readSessionEvents(
    database,
    session,
    ['admin', 'redaction'],
    (await readProgress(database)).sequence,
  )
  const comments = await readComments(
    database,
    events.flatMap((event) => ('details' in event && event.details.comment_id?.toString()) || []),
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

export async function readComments(database: Database, ids: string[]): Promise<Map<string, string>> {
  if (ids.length === 0) return new Map()
  const rows = await database.query<{ id: string; text: string }>(
    'SELECT id, text FROM comments WHERE id IN {ids:Array(String)}',
    { ids },
  )
  return new Map(rows.map(({ id, text }) => [id, text]))
}
