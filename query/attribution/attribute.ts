import type { Attribution } from '../../core/model/attribution.ts'
import { type User, userKeys, userLabel } from '../../core/model/user.ts'
import { compareText } from '../sessions/step-groups.ts'
import type { Signals } from './signals.ts'

export function attribute(signals: Signals): Attribution {
  const users = distinctPeople(signals.claimed)
  const evidence = users.map((user) => ({
    level: 'asserted' as const,
    user,
    description: `The records name ${userLabel(user)}. That is the sender's own claim.`,
  }))
  if (users.length > 1) return { level: 'ambiguous', user: null, candidates: users.map((user) => ({ user })), evidence }
  return { level: users[0] ? 'asserted' : 'none', user: users[0] ?? null, candidates: [], evidence }
}

function distinctPeople(users: User[]): User[] {
  const people: User[] = []
  const fullestFirst = (a: User, b: User): number =>
    userKeys(b).length - userKeys(a).length || compareText(userKeys(a).join(), userKeys(b).join())
  for (const user of users.toSorted(fullestFirst)) {
    if (!people.some((person) => userKeys(user).every((key) => userKeys(person).includes(key)))) people.push(user)
  }
  return people
}
