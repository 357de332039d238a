import type { User } from '../../core/model/user.ts'
import type { FiledRecord } from '../sessions/summary.ts'

/** What a session's records say, or let us tell, about who sent them. */
export interface Signals {
  claimed: User[]
}

const MAX_USERS = 20

export function noSignals(): Signals {
  return { claimed: [] }
}

export function noteSignals({ claimed }: Signals, { description }: FiledRecord): void {
  const user = description.claimed
  const known = claimed.some(({ id, email }) => id === user?.id && email === user.email)
  if (user && !known && claimed.length < MAX_USERS) claimed.push(user)
}
