import type { AdminEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { readDirectory, typedUser } from '../identity/directory.ts'
import { detail, readEvents } from '../ledger/events.ts'
import { Problem } from '../problem.ts'
import { type Case, type CaseScope, casesIn } from './case.ts'

/** These cases, or all, as they were at ledger entry `through`. */
export async function readCases(
  database: Database,
  ids?: readonly string[],
  through = Number.MAX_SAFE_INTEGER,
): Promise<Case[]> {
  if (ids?.length === 0) return []
  const isWanted = `${detail('case_id')} ${ids ? 'IN {ids:Array(String)}' : "!= ''"}`
  const condition = `type = 'admin' AND session_id = '' AND sequence <= {through:UInt64} AND ${isWanted}`
  return casesIn(await readEvents<AdminEvent>(database, condition, { ids: ids ?? [], through }))
}

export async function requireCase(database: Database, id: string, through?: number): Promise<Case> {
  const [found] = await readCases(database, [id], through)
  if (!found) throw new Problem(404, 'There is no case with this id.')
  return found
}

/** Every spelling of these people: those known now, and those recorded, so that forgetting one cannot narrow a case. */
export async function readPeopleKeys(
  database: Database,
  { users, userKeys }: Pick<CaseScope, 'users' | 'userKeys'>,
): Promise<string[]> {
  const people = users.map(typedUser)
  const directory = await readDirectory(database, people)
  return [...new Set([...userKeys, ...people.flatMap((person) => directory.spellings(person))])]
}
