import { type Database, jsonLines } from '../../core/store/database.ts'
import type { SessionSummary } from './summary.ts'

// The `sessions` table is ordered by id, so finding the newest sessions there means reading all of it. This index is
// ordered by time. Each session is listed under the empty key and under each of its user's keys. Rows are never
// updated, so readers must check them against the session's summary.

export type SessionPlace = [started: number, sessionId: string]

export async function indexSessions(
  database: Database,
  sessions: [SessionSummary, userKeys: string[]][],
): Promise<void> {
  const rows = sessions.flatMap(([summary, keys]) => {
    const { session_id, started: started_ms, first_sequence } = summary
    const before = summary.indexed
    summary.indexed = [started_ms, ...keys].join()
    return before === summary.indexed
      ? []
      : ['', ...keys].map((key) => ({ key, started_ms, session_id, first_sequence }))
  })
  if (rows[0]) await database.insert({ table: 'session_index', columns: Object.keys(rows[0]) }, jsonLines(rows))
}

export interface IndexRow {
  started_ms: number
  session_id: string
  first_sequence: number
}

/** Reads index rows, newest first. Some may be out of date, because a session's start time or user can change. */
export function readIndex(
  database: Database,
  keys: string[],
  after: SessionPlace | undefined,
  limit: number,
): Promise<IndexRow[]> {
  const [started = 0, session = ''] = after ?? []
  const older = 'AND started_ms <= {started:Int64} AND (started_ms, session_id) < ({started:Int64}, {session:String})'
  return database.query<IndexRow>(
    `SELECT started_ms, session_id, first_sequence FROM session_index
     WHERE key IN {keys:Array(String)} ${after ? older : ''}
     ORDER BY ${keys.length === 1 ? 'key DESC, ' : ''}started_ms DESC, session_id DESC
     LIMIT {limit:UInt32}
     SETTINGS max_threads = 1`,
    { keys, started, session, limit },
  )
}
