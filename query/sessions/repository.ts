import type { User } from '../../core/model/user.ts'
import { userKeys } from '../../core/model/user-names.ts'
import { type Database, jsonLines } from '../../core/store/database.ts'
import { databaseTime } from '../../core/store/literals.ts'
import { readSpellings } from '../identity/directory.ts'
import { conditionOf, type SessionFilter } from './filter.ts'
import { indexSessions, readIndex, type SessionPlace } from './newest.ts'
import type { SessionSummary, Tally } from './summary.ts'

/** How many extra index rows to read, because some will be out of date. */
const INDEX_SLACK = 10
const EXPORT_PAGE = 2000
const BEFORE_ALL: SessionPlace = [Number.MAX_SAFE_INTEGER, '']

/** `version` is the last ledger entry that the summaries reflect, so a stale writer cannot undo a newer one. */
export async function saveSummaries(database: Database, summaries: SessionSummary[], version: number): Promise<void> {
  await indexSessions(
    database,
    summaries.map((summary) => [summary, lookUpKeys(summary).user_keys]),
  )
  const names = (tallies: Tally[]): string[] => tallies.map(({ name }) => name)
  const counts = (tallies: Tally[]): number[] => tallies.map(({ count }) => count)
  const rows = summaries.map((summary) => ({
    session_id: summary.session_id,
    version,
    first_sequence: summary.first_sequence,
    last_sequence: summary.last_sequence,
    started_ms: summary.started,
    ended_ms: summary.ended,
    first_received_at: databaseTime(summary.first_received),
    last_received_at: databaseTime(summary.last_received),
    source: summary.source,
    level: summary.attribution.level,
    user_label: summary.attribution.user?.email ?? summary.attribution.user?.id ?? '',
    named_keys: namedKeys(summary),
    ...lookUpKeys(summary),
    surfaces: summary.surfaces,
    tools: names(summary.tools),
    tool_counts: counts(summary.tools),
    approvals: names(summary.approvals),
    approval_counts: counts(summary.approvals),
    models: names(summary.models),
    model_tokens: summary.models.map(({ usage }) => usage.input + usage.output),
    prompts: summary.counts.prompt,
    tool_calls: summary.counts.tool_call,
    failures: summary.counts.failures,
    input_tokens: summary.usage.input,
    output_tokens: summary.usage.output,
    cost_usd: summary.cost_micros / 1e6,
    review: summary.review,
    adopted_turns: summary.adopted_turns,
    summary,
  }))
  if (rows[0]) await database.insert({ table: 'sessions', columns: Object.keys(rows[0]) }, jsonLines(rows))
}

/** Everybody whom any evidence ties to the session, however weakly. */
export function namedKeys({ attribution: { user, candidates, evidence }, case_file }: SessionSummary): string[] {
  const named = [user, ...[...candidates, ...evidence].map((piece) => piece.user), ...case_file.signals.claimed]
  return [...new Set(named.flatMap((one) => (one ? userKeys(one) : [])))]
}

/** The keys by which a session is found, both by filters and by evidence that arrives later. */
function lookUpKeys({
  attribution,
  case_file: { signals },
}: SessionSummary): Record<'user_keys' | 'candidate_keys' | 'addresses' | 'bootstrap_ids', string[]> {
  const { level, user, candidates } = attribution
  const asClaimed = level === 'asserted' ? signals.claimed : []
  const keys = (users: User[]): string[] => [...new Set(users.flatMap(userKeys))]
  return {
    user_keys: keys(user ? [user, ...asClaimed] : []),
    candidate_keys: keys(candidates.map(({ user }) => user)),
    addresses: signals.tokens.length > 0 ? [] : signals.origins.map(({ address }) => address),
    bootstrap_ids: signals.bootstrap_ids,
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
  if (ids.length === 0) return new Map()
  // Filtering before FINAL avoids reading the summaries of other sessions in the same granule. It is safe because it
  // can only hide superseded rows.
  const rows = await database.query<{ session_id: string; summary: string }>(
    `SELECT session_id, summary FROM sessions FINAL
     PREWHERE session_id IN {ids:Array(String)} ${since > 0 ? 'AND version >= {since:UInt64}' : ''}
     SETTINGS use_skip_indexes_if_final_exact_mode = 0 ${ids.length === 1 ? ', max_threads = 1' : ''}`,
    { ids, since },
  )
  return new Map(rows.map((row) => [row.session_id, JSON.parse(row.summary)]))
}

/** Newest first. */
export async function listSummaries(
  database: Database,
  filter: SessionFilter,
  limit: number,
  after?: SessionPlace,
): Promise<SessionSummary[]> {
  const { user, ...others } = filter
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
      if (summary?.started === started_ms && (!user || lookUpKeys(summary).user_keys.some((key) => keys.includes(key))))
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

/** The session that a turn later joined, if the turn's first records named no session. */
export async function readAdoptingSession(database: Database, turn: string): Promise<string | undefined> {
  const [row] = await database.query<{ session_id: string }>(
    'SELECT session_id FROM sessions FINAL WHERE has(adopted_turns, {turn:String}) LIMIT 1',
    { turn },
  )
  return row?.session_id
}
