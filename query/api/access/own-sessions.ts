import type { User } from '../../../core/model/user.ts'
import type { Database } from '../../../core/store/database.ts'
import { typedUser } from '../../identity/directory.ts'
import { Problem } from '../../problem.ts'
import type { SessionSummary } from '../../sessions/summary.ts'
import { includesOwn, isAmong, readOwnKeys } from '../../supervision/own-sessions.ts'
import { readKey } from './api-keys.ts'
import type { Caller } from './caller.ts'

/** The signed-in user, or the one who made the key. Nobody is known to stand behind the admin token. */
export async function personBehind(database: Database, { actor }: Caller): Promise<User | null> {
  if (actor.kind !== 'api_key') return actor.user
  const key = await readKey(database, actor.id ?? '')
  if (key?.owner !== undefined) return key.owner
  // A key from release 0.1.0 has only its maker's label, which for a signed-in user is usually their address.
  return key?.created_by.includes('@') ? typedUser(key.created_by) : null
}

/** `users` are those of findings that belong to no session. */
export async function isCallersOwn(
  database: Database,
  caller: Caller,
  summaries: SessionSummary[],
  users: (User | null)[] = [],
): Promise<boolean> {
  const person = await personBehind(database, caller)
  if (!person) return false
  const ownKeys = await readOwnKeys(database, person)
  return isAmong(ownKeys, users) || includesOwn(database, ownKeys, summaries)
}

export function ownSessionProblem(deed: string): Problem {
  return new Problem(403, `You cannot ${deed} a session that is or may be your own; another reviewer must.`)
}
