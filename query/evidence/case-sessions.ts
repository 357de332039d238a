import type { Database } from '../../core/store/database.ts'
import type { Members } from '../cases/members.ts'
import { isTooLarge } from '../records/content.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { readEntries, readEntriesOfMany } from './bundle-entries.ts'
import type { EntryParts } from './session-texts.ts'

/** Sessions are read together until they have this many records. */
const RECORDS_AT_ONCE = 600

/** Where the list of sessions says to look for a case's sessions and candidates, oldest first. */
export function listCaseSessions(
  database: Database,
  { conditions: { sessions, candidates } }: Members,
): Promise<{ session_id: string; is_member: number }[]> {
  return database.query(
    `SELECT session_id, toUInt8(${sessions.sql}) AS is_member FROM sessions FINAL
     WHERE is_member OR ${candidates.sql}
     ORDER BY started_ms, session_id`,
    sessions.parameters,
  )
}

/** Each session with its entries, in the order given. Short sessions share their statements. */
export async function* withEntries(
  database: Database,
  summaries: SessionSummary[],
  size: number,
): AsyncGenerator<[SessionSummary, EntryParts]> {
  for (const group of groupsOf(summaries)) {
    const together = group.length > 1 ? await readEntriesOfMany(database, group, size).catch(unlessTooLarge) : []
    for (const [index, summary] of group.entries()) {
      const entries = together[index]
      yield [summary, entries ? [entries] : readEntries(database, summary, size)]
    }
  }
}

function unlessTooLarge(error: unknown): never[] {
  if (isTooLarge(error)) return []
  throw error
}

function groupsOf(summaries: SessionSummary[]): SessionSummary[][] {
  const groups: SessionSummary[][] = []
  let records = Number.POSITIVE_INFINITY
  for (const summary of summaries) {
    if (records + summary.counts.records > RECORDS_AT_ONCE) {
      groups.push([])
      records = 0
    }
    groups.at(-1)?.push(summary)
    records += summary.counts.records
  }
  return groups
}
