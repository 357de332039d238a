import { hash } from 'node:crypto'
import type { AdminEvent } from '../../core/model/event.ts'
import { randomHex } from '../../core/random.ts'
import { type Database, jsonLines } from '../../core/store/database.ts'
import { detail, readEvents } from '../ledger/events.ts'
import type { Mask } from '../records/content.ts'

/** Release 0.1.0 gave comments random ids, which are shorter. */
export const COMMENT_ID_LENGTH = 40
export const COMMENT_MATCHES_ID = `id = lower(left(hex(SHA256(concat(salt, session_id, '\\n', text))), ${COMMENT_ID_LENGTH}))`

export function commentId(salt: string, owner: string, text: string): string {
  return hash('sha256', `${salt}${owner}\n${text}`).slice(0, COMMENT_ID_LENGTH)
}

/**
 * A comment may quote content, so it stays out of the ledger, and its event holds only the id that this returns. The id
 * is a salted hash of the text, so a change to the text shows.
 */
export async function saveComment(
  database: Database,
  session_id: string,
  comment: string,
  written_ms: number,
): Promise<string> {
  const [id] = await saveComments(database, [session_id], comment, written_ms)
  return id as string
}

/** Saves one copy of the comment for each of the sessions, and returns their ids in the same order. */
export async function saveComments(
  database: Database,
  sessions: string[],
  comment: string,
  written_ms: number,
): Promise<string[]> {
  const text = comment.toWellFormed()
  const rows = sessions.map((session_id) => {
    const salt = randomHex()
    const id = commentId(salt, session_id, text)
    return { session_id, id, written_ms, text, salt }
  })
  await database.insert({ table: 'comments', columns: Object.keys(rows[0] ?? {}) }, jsonLines(rows))
  return rows.map(({ id }) => id)
}

export async function readComments(database: Database, ids: string[], mask?: Mask): Promise<Map<string, string>> {
  if (ids.length === 0) return new Map()
  const rows = await database.query<{ id: string; text: string }>(
    'SELECT id, text FROM comments WHERE id IN {ids:Array(String)}',
    { ids },
  )
  const comments = new Map<string, string>()
  for (const { id, text } of rows) comments.set(id, mask ? await mask.comment(id, text) : text)
  return comments
}

/** The events with which these comments were written, by comment id. */
export async function readCommentEvents(database: Database, ids: string[]): Promise<Map<string, AdminEvent>> {
  if (ids.length === 0) return new Map()
  const condition = `type = 'admin' AND ${detail('comment_id')} IN {ids:Array(String)}`
  const events = await readEvents<AdminEvent>(database, condition, { ids })
  return new Map(events.map((event) => [String(event.details.comment_id), event]))
}
