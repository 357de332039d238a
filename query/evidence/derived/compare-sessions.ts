import { isDeepStrictEqual } from 'node:util'
import type { Database } from '../../../core/store/database.ts'
import { parseObject } from '../../../core/text/parse-object.ts'
import { MAX_CANDIDATES } from '../../identity/identity-log.ts'
import { readProgress } from '../../ledger/progress.ts'
import { deriveSessions, isAnnounced } from '../../sessions/derive.ts'

import { lookUpKeys, type SessionColumns, sessionColumns } from '../../sessions/session-row.ts'
import type { SessionSummary } from '../../sessions/summary.ts'

/** What can differ about a session, in the words of a fault's description. */
export type Part =
  | 'missing'
  | 'invented'
  | 'its user'
  | 'the evidence for its user'
  | 'its review'
  | 'its steps, totals or times'
  | 'the findings that it remembers'
  | 'the columns that filters read'
  | 'its place in the list'

type StoredRow = SessionColumns & { session_id: string; version: number; summary: string }

/** For each of these sessions that is not stored as its records and the ledger give it, what differs. */
export async function compareSessions(database: Database, ids: string[]): Promise<Map<string, Part[]>> {
  const published = (await readProgress(database)).sequence
  const rows = await database.query<StoredRow>(
    `SELECT * EXCEPT deleted REPLACE (toUnixTimestamp64Milli(first_received_at) / 1000 AS first_received_at,
                                      toUnixTimestamp64Milli(last_received_at) / 1000 AS last_received_at)
     FROM sessions FINAL WHERE session_id IN {ids:Array(String)}`,
    { ids },
  )
  const stored = new Map(rows.map((row) => [row.session_id, row]))
  const [ledger] = await database.query<{ end: number }>('SELECT max(sequence) AS end FROM ledger')
  // A summary is saved before its batch is published, so it may reflect more than the feed shows.
  const derived = await deriveSessions(database, ids, (id) => Math.max(published, stored.get(id)?.version ?? 0))
  const summaries = [...derived.values()].map(({ summary }) => summary)
  const unlisted = await findUnlisted(database, summaries, stored)

  function partsOf(id: string): Part[] {
    const [row, fresh] = [stored.get(id), derived.get(id)?.summary]
    if (!row || !fresh) return row ? ['invented'] : fresh ? ['missing'] : []
    const parts = row.version > (ledger?.end ?? 0) ? (['the columns that filters read'] as Part[]) : compare(row, fresh)
    return parts.length === 0 && unlisted.has(id) ? ['its place in the list'] : parts
  }
  return new Map(ids.map((id): [string, Part[]] => [id, partsOf(id)]).filter(([, parts]) => parts.length > 0))
}

function compare({ version: _version, summary: json, ...columns }: StoredRow, derived: SessionSummary): Part[] {
  const [stored, fresh] = [parseObject(json) as SessionSummary, parseObject(JSON.stringify(derived)) as SessionSummary]
  try {
    const checks: [Part, boolean][] = [
      ['its user', isAnnounced(stored) && isAnnounced({ ...stored, announced: fresh.announced })],
      ['the evidence for its user', hasSameEvidence(stored, fresh)],
      ['its review', stored.review === fresh.review],
      ['its steps, totals or times', isDeepStrictEqual(factsOf(stored), factsOf(fresh))],
      ['the findings that it remembers', stored.watch.raised.every((key) => hasFired(fresh, key))],
      ['the columns that filters read', asCompared(columns) === asCompared(sessionColumns(stored))],
    ]
    return checks.filter(([, isSame]) => !isSame).map(([part]) => part)
  } catch {
    // The stored summary does not even have the shape of one.
    return ['its steps, totals or times']
  }
}

/** All that follows from the records and the ledger alone, without the identity logs. */
function factsOf(summary: SessionSummary): object {
  const { attribution: _attribution, announced: _announced, indexed: _indexed, review: _review, ...facts } = summary
  return { ...facts, watch: { ...facts.watch, raised: [] }, case_file: { ...facts.case_file, matches: [] } }
}

function hasSameEvidence(stored: SessionSummary, fresh: SessionSummary): boolean {
  // Of a crowd at one address, only the nearest in time are listed, and later sightings do not redo that list.
  const isCrowd = ({ case_file }: SessionSummary): boolean => case_file.matches.length > MAX_CANDIDATES
  if (isCrowd(stored) && isCrowd(fresh) && fresh.attribution.level === 'ambiguous')
    return stored.attribution.level === 'ambiguous' && stored.attribution.user === null
  const matches = isCrowd(stored) && isCrowd(fresh) ? stored.case_file.matches : fresh.case_file.matches
  return isDeepStrictEqual([stored.attribution, stored.case_file.matches], [fresh.attribution, matches])
}

/** A remembered occasion keeps a rule from firing again, so the rule must have a finding in the ledger. */
function hasFired({ watch }: SessionSummary, key: string): boolean {
  return watch.raised.includes(`${key.slice(0, key.indexOf('/'))}/`)
}

/** ClickHouse may read a fraction back with another last bit. */
function asCompared(columns: SessionColumns): string {
  const rounded = Object.entries(columns).map(([name, value]) => [
    name,
    /_at$|^cost|tokens$/.test(name) ? [value].flat().map((one) => Number(one).toPrecision(14)) : value,
  ])
  return JSON.stringify(rounded.sort())
}

/** The sessions that lack a row of `session_index`, or have one that would make the list skip them. */
async function findUnlisted(
  database: Database,
  summaries: SessionSummary[],
  stored: Map<string, StoredRow>,
): Promise<Set<string>> {
  const wanted = summaries.flatMap((summary) =>
    ['', ...lookUpKeys(summary).user_keys].map((key) => ({ key, id: summary.session_id, started: summary.started })),
  )
  if (wanted.length === 0) return new Set()
  const rows = await database.query<{ key: string; started_ms: number; session_id: string; first: number }>(
    `SELECT key, started_ms, session_id, max(first_sequence) AS first FROM session_index
     WHERE key IN {keys:Array(String)} AND started_ms IN {starts:Array(Int64)} AND session_id IN {ids:Array(String)}
     GROUP BY key, started_ms, session_id`,
    {
      keys: [...new Set(wanted.map(({ key }) => key))],
      starts: summaries.map(({ started }) => started),
      ids: summaries.map(({ session_id }) => session_id),
    },
  )
  const usable = rows.filter(({ session_id, first }) => first <= (stored.get(session_id)?.version ?? 0))
  const listed = new Set(usable.map(({ key, started_ms, session_id }) => JSON.stringify([key, started_ms, session_id])))
  return new Set(
    wanted.filter(({ key, id, started }) => !listed.has(JSON.stringify([key, started, id]))).map(({ id }) => id),
  )
}
