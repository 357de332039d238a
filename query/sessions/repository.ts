import { type Database, jsonLines } from '../../core/store/database.ts'
import { parseObject } from '../../core/text/parse-object.ts'
import { readSpellings } from '../identity/directory.ts'
import { conditionOf, type SessionFilter } from './filter.ts'
import { indexSessions, readIndex, type SessionPlace } from './newest.ts'
import { lookUpKeys, sessionColumns } from './session-row.ts'
import type { SessionSummary } from './summary.ts'
import { isRoutine } from './summary.ts'

/** How many extra index rows to read, because some will be out of date. */
const INDEX_SLACK = 10
const EXPORT_PAGE = 2000
/** A summary that lists a crowd of candidates takes about 20 KB. */
const SAVED_AT_ONCE = 2500
const BEFORE_ALL: SessionPlace = [Number.MAX_SAFE_INTEGER, '']

/** `version` is the last ledger entry that the summaries reflect, so a stale writer cannot undo a newer one. */
export async function saveSummaries(database: Database, summaries: SessionSummary[], version: number): Promise<void> {
  await indexSessions(
    database,
    summaries.map((summary) => [summary, lookUpKeys(summary).user_keys]),
  )
  for (let at = 0; at < summaries.length; at += SAVED_AT_ONCE) {
    const rows = summaries
      .slice(at, at + SAVED_AT_ONCE)
      .map((summary) => ({ ...sessionColumns(summary), version, summary }))
    await database.insert({ table: 'sessions', columns: Object.keys(rows[0] ?? {}) }, jsonLines(rows))
  }
}

/**
 * Reads summaries by session id. If all of them are known to reflect ledger entry `since`, passing it lets ClickHouse
 * skip the table's older parts.
 */
export async function readSummaries(
  database: Database,
  ids: readonly string[],
  since = 0,
): Promise<Map<string, SessionSummary>> {
  const rows = await readSummaryRows(database, ids, since)
  return new Map(rows.map((row) => [row.session_id, JSON.parse(row.summary)]))
}

/** For the code that checks or replaces summaries. One may be from an earlier release, or damaged in any way. */
export async function readStoredSummaries(
  database: Database,
  ids: readonly string[],
): Promise<Map<string, Partial<SessionSummary>>> {
  return new Map(
    (await readSummaryRows(database, ids, 0)).map((row) => [row.session_id, parseObject<SessionSummary>(row.summary)]),
  )
}

async function readSummaryRows(
  database: Database,
  ids: readonly string[],
  since: number,
): Promise<{ session_id: string; summary: string }[]> {
  if (ids.length === 0) return []
  // Filtering before FINAL avoids reading the summaries of other sessions in the same granule. It is safe because it
  // can only hide superseded rows.
  return database.query(
    `SELECT session_id, summary FROM sessions FINAL
     PREWHERE session_id IN {ids:Array(String)} ${since > 0 ? 'AND version >= {since:UInt64}' : ''}
     SETTINGS use_skip_indexes_if_final_exact_mode = 0 ${ids.length === 1 ? ', max_threads = 1' : ''}`,
    { ids, since },
  )
}

/** Newest first. */
export async function listSummaries(
  database: Database,
  filter: SessionFilter,
  limit: number,
  after?: SessionPlace,
): Promise<SessionSummary[]> {
  const { user, include_routine = true, ...others } = filter
  if (Object.values(others).some((value) => value !== undefined))
    return inOrder(database, await listPlaces(database, filter, limit, after))
  const keys = user ? await readSpellings(database, user) : ['']
  const found = new Map<string, SessionSummary>()
  const atOnce = (limit + INDEX_SLACK) * Math.min(keys.length, 2)
  for (let from = after; found.size < limit; ) {
    const rows = await readIndex(database, keys, from, atOnce)
    const ids = [...new Set(rows.map(({ session_id }) => session_id))]
    const summaries = await readSummaries(database, ids, Math.min(...rows.map((row) => row.first_sequence)))
    for (const { started_ms, session_id } of rows) {
      const summary = summaries.get(session_id)
      const isCurrent = summary?.started === started_ms && (include_routine || !isRoutine(summary))
      if (summary && isCurrent && (!user || lookUpKeys(summary).user_keys.some((key) => keys.includes(key))))
        found.set(session_id, summary)
      from = [started_ms, session_id]
    }
    if (rows.length < atOnce) break
  }
  return [...found.values()].slice(0, limit)
}

/** Every session that matches, a page at a time. */
export async function* allSummaries(database: Database, filter: SessionFilter): AsyncGenerator<SessionSummary[]> {
  // Ids are fetched many pages ahead, because each fetch runs the whole search again.
  for (let places = await listPlaces(database, filter, 25 * EXPORT_PAGE); places.length > 0; ) {
    for (let at = 0; at < places.length; at += EXPORT_PAGE)
      yield await inOrder(database, places.slice(at, at + EXPORT_PAGE))
    places = places.length < 25 * EXPORT_PAGE ? [] : await listPlaces(database, filter, 25 * EXPORT_PAGE, places.at(-1))
  }
}

async function inOrder(database: Database, places: SessionPlace[]): Promise<SessionSummary[]> {
  const ids = places.map(([, id]) => id)
  const summaries = await readSummaries(database, ids)
  return ids.flatMap((id) => summaries.get(id) ?? [])
}

async function listPlaces(
  database: Database,
  filter: SessionFilter,
  limit: number,
  after?: SessionPlace,
): Promise<SessionPlace[]> {
  const { sql, parameters } = await conditionOf(database, filter)
  const [started, session] = after ?? BEFORE_ALL
  const rows = await database.query<{ started_ms: number; session_id: string }>(
    `SELECT started_ms, session_id FROM sessions FINAL
     WHERE ${sql} AND (started_ms, session_id) < ({started:Int64}, {session:String})
     ORDER BY started_ms DESC, session_id DESC
     LIMIT {limit:UInt32}
     SETTINGS max_execution_time = 55`,
    { ...parameters, started, session, limit },
  )
  return rows.map((row) => [row.started_ms, row.session_id])
}
