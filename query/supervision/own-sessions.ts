import type { Level } from '../../core/model/attribution.ts'
import type { AdminEvent } from '../../core/model/event.ts'
import type { User } from '../../core/model/user.ts'
import { userKeys } from '../../core/model/user-names.ts'
import type { Database } from '../../core/store/database.ts'
import { ASSIGN_ACTION, usersIn } from '../identity/case-file.ts'
import { readDirectory } from '../identity/directory.ts'
import { readEvents } from '../ledger/events.ts'
import type { SessionSummary } from '../sessions/summary.ts'

/** At these levels, a mere match by address does not make somebody a candidate. */
const NAMED_BY_RECORDS: Level[] = ['verified', 'conflict', 'linked', 'asserted']

/** Every known spelling of the person, in lower case. */
export async function readOwnKeys(database: Database, person: User): Promise<Set<string>> {
  return new Set((await readDirectory(database, [person])).spellings(person).map((key) => key.toLowerCase()))
}

export function isAmong(ownKeys: Set<string>, users: (User | null)[]): boolean {
  return users.some((user) => user && userKeys(user).some((key) => ownKeys.has(key)))
}

/**
 * Whether any of the sessions is, or may be, the person's own. It goes by the evidence and by every assignment that was
 * ever made, so assigning a session to somebody else changes nothing.
 */
export async function includesOwn(
  database: Database,
  ownKeys: Set<string>,
  summaries: SessionSummary[],
): Promise<boolean> {
  const users = summaries.flatMap(({ attribution: { level, user, candidates }, case_file }) => {
    const matches = case_file.matches.filter(({ by }) => by !== 'address' || !NAMED_BY_RECORDS.includes(level))
    return [user, ...candidates.map((candidate) => candidate.user), ...usersIn({ ...case_file, matches })]
  })
  if (isAmong(ownKeys, users)) return true
  // A summary keeps only the latest assignments.
  const ids = summaries.filter(({ case_file }) => case_file.assignments.length > 0).map(({ session_id }) => session_id)
  if (ids.length === 0) return false
  const assignments = await readEvents<AdminEvent>(
    database,
    "subject IN {ids:Array(String)} AND type = 'admin' AND action = {action:String}",
    { ids, action: ASSIGN_ACTION },
  )
  return assignments.some(({ details }) => ownKeys.has(String(details.user_email ?? details.user_id).toLowerCase()))
}
