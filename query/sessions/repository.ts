import type { Level } from '../../core/model/attribution.ts'
import { databaseTime } from '../../core/model/entry.ts'
import { type User, userKeys } from '../../core/model/user.ts'
import { type Database, jsonLines, type Parameters } from '../../core/store/database.ts'
import { readSpellings } from '../attribution/directory.ts'
import type { SessionSummary, Tally } from './summary.ts'

export interface SessionFilter {
  user?: string
  candidate?: string
  surface?: string
  source?: string
  attribution?: Level
  tool?: string
  approval?: string
  /** A session matches if any of it lies in [from, to). */
  from?: number
  to?: number
}

export type SessionPlace = [started: number, sessionId: string]

const CONDITIONS: Record<keyof SessionFilter, string> = {
  user: 'hasAny(user_keys, {user:Array(String)})',
  candidate: 'hasAny(candidate_keys, {candidate:Array(String)})',
  surface: 'has(surfaces, {surface:String})',
  source: 'source = {source:String}',
  attribution: 'level = {attribution:String}',
  tool: 'has(tools, {tool:String})',
  approval: 'has(approvals, {approval:String})',
  from: 'ended_ms >= {from:Int64}',
  to: 'started_ms < {to:Int64}',
}

/** `version` is the last ledger entry that the summaries reflect, so a stale writer cannot undo a newer one. */
export async function saveSummaries(database: Database, summaries: SessionSummary[], version: number): Promise<void> {
  const names = (tallies: Tally[]): string[] => tallies.map(({ name }) => name)
  const rows = summaries.map((summary) => ({
    session_id: summary.session_id,
    version,
    started_ms: summary.started,
    ended_ms: summary.ended,
    first_received_at: databaseTime(summary.first_received),
    last_received_at: databaseTime(summary.last_received),
    source: summary.source,
    level: summary.attribution.level,
    ...lookUpKeys(summary),
    surfaces: summary.surfaces,
    tools: names(summary.tools),
    approvals: names(summary.approvals),
    summary,
  }))
  if (rows[0]) await database.insert({ table: 'sessions', columns: Object.keys(rows[0]) }, jsonLines(rows))
}

/** What the filters, and evidence that comes later, find a session by. */
function lookUpKeys({ attribution, case_file: { signals } }: SessionSummary): Record<string, string[]> {
  const { level, user, candidates } = attribution
  const asClaimed = level === 'asserted' ? signals.claimed : []
  const keys = (users: User[]): string[] => [...new Set(users.flatMap(userKeys))]
  return {
    user_keys: keys(user ? [user, ...asClaimed] : []),
    candidate_keys: keys([...candidates, ...(level === 'verified' ? [] : signals.tokens)].map(({ user }) => user)),
    addresses: signals.tokens.length > 0 ? [] : signals.origins.map(({ address }) => address),
    bootstrap_ids: signals.bootstrap_ids,
  }
}

export async function readSummaries(database: Database, ids: readonly string[]): Promise<Map<string, SessionSummary>> {
  if (ids.length === 0) return new Map()
  // Filtering before FINAL spares reading the summaries of every neighbour in a granule.
  const rows = await database.query<{ session_id: string; summary: string }>(
    'SELECT session_id, summary FROM sessions FINAL PREWHERE session_id IN {ids:Array(String)}',
    { ids },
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
  const conditions = ['true']
  const parameters: Parameters = { limit }
  for (const [name, condition] of Object.entries(CONDITIONS)) {
    const value = filter[name as keyof SessionFilter]
    if (value === undefined) continue
    conditions.push(condition)
    parameters[name] = value
  }
  if (filter.user) parameters.user = await readSpellings(database, filter.user)
  if (filter.candidate) parameters.candidate = await readSpellings(database, filter.candidate)
  if (after) {
    conditions.push('(started_ms, session_id) < ({started:Int64}, {session:String})')
    Object.assign(parameters, { started: after[0], session: after[1] })
  }
  const rows = await database.query<{ session_id: string }>(
    `SELECT session_id FROM sessions FINAL
     WHERE ${conditions.join(' AND ')}
     ORDER BY started_ms DESC, session_id DESC
     LIMIT {limit:UInt32}`,
    parameters,
  )
  const ids = rows.map((row) => row.session_id)
  const summaries = await readSummaries(database, ids)
  return ids.flatMap((id) => summaries.get(id) ?? [])
}
