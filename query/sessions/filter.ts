import type { Level } from '../../core/model/attribution.ts'
import type { Database } from '../../core/store/database.ts'
import { readSpellings } from '../identity/directory.ts'
import { findSessionsWith } from '../records/matching-sessions.ts'
import { type Condition, contentMatch, documentMatch } from '../records/text-match.ts'

export interface SessionFilter {
  user?: string
  candidate?: string
  surface?: string
  source?: string
  attribution?: Level
  tool?: string
  approval?: string
  model?: string
  review?: string
  failed?: boolean
  /** If false, sessions that hold only housekeeping are left out, except from a search of content. */
  include_routine?: boolean
  /** A session matches if any of it lies in [from, to). */
  from?: number
  to?: number
  started_from?: number
  /** A further condition on the table `sessions`, such as being in a case. */
  within?: Condition

  // These filters search content, so their results reveal something about it.
  q?: string[]
  not_q?: string[]
  document?: string
  document_url?: string
}

const BY_SUMMARY = {
  surface: 'has(surfaces, {surface:String})',
  source: 'source = {source:String}',
  attribution: 'level = {attribution:String}',
  tool: 'has(tools, {tool:String})',
  approval: 'has(approvals, {approval:String})',
  model: 'has(models, {model:String})',
  review: 'review = {review:String}',
  from: 'ended_ms >= {from:Int64}',
  to: 'started_ms < {to:Int64}',
  started_from: 'started_ms >= {started_from:Int64}',
}

export function readsContent({ q, not_q, document, document_url }: SessionFilter): boolean {
  return [q, not_q, document, document_url].some((value) => value !== undefined)
}

/** The filter as a condition on the sessions table. */
export async function conditionOf(database: Database, filter: SessionFilter): Promise<Condition> {
  const { user, candidate, failed, q = [], not_q = [], document, document_url } = filter
  const parts: Condition[] = Object.entries(BY_SUMMARY).flatMap(([name, sql]) => {
    const value = filter[name as keyof typeof BY_SUMMARY]
    return value === undefined ? [] : [{ sql, parameters: { [name]: value } }]
  })
  for (const [name, text] of Object.entries({ user, candidate })) {
    if (!text) continue
    const parameters = { [name]: await readSpellings(database, text) }
    parts.push({ sql: `hasAny(${name}_keys, {${name}:Array(String)})`, parameters })
  }
  if (filter.within) parts.push(filter.within)
  if (failed !== undefined) parts.push({ sql: failed ? 'failures > 0' : 'failures = 0', parameters: {} })
  if (filter.include_routine === false && !readsContent(filter)) parts.push({ sql: 'NOT is_routine', parameters: {} })
  const byContent = {
    ...Object.fromEntries(q.map((term, index) => [`q${index}`, contentMatch(term)])),
    document: document && documentMatch(document),
    url: document_url && { sql: 'document = {url:String}', parameters: { url: document_url } },
  }
  for (const [name, condition] of Object.entries(byContent))
    if (condition) parts.push(await findSessionsWith(database, condition, name))
  for (const [index, term] of not_q.entries()) {
    const { sql, parameters } = await findSessionsWith(database, contentMatch(term), `not${index}`)
    parts.push({ sql: `NOT ${sql}`, parameters })
  }
  return {
    sql: parts.map(({ sql }) => sql).join(' AND ') || 'true',
    parameters: Object.assign({}, ...parts.map(({ parameters }) => parameters)),
  }
}
