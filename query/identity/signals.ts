import type { Description } from '../../core/model/description.ts'
import type { Stamp, TokenIdentity } from '../../core/model/stamp.ts'
import type { User } from '../../core/model/user.ts'

export interface TokenUse extends TokenIdentity {
  first_received: number
  last_received: number
}

/** What a session's records say, or let us tell, about who sent them. */
export interface Signals {
  claimed: User[]
  tokens: TokenUse[]
  /** Whether any record came under the shared token. */
  shared: boolean
  bootstrap_ids: string[]
  /**
   * The addresses that shared-token records came from, and when the first record from each was received, by our clock.
   */
  origins: { address: string; at: number }[]
  /** Present if a connector read the session, with the users whom the service names. */
  connector?: { users: User[] }
}

// A sender controls all of these values, so each list has a size limit.
const MAX_USERS = 20
const MAX_TOKENS_EACH = 3
const MAX_BOOTSTRAP_IDS = 5
const MAX_ORIGINS = 3

export function noSignals(): Signals {
  return { claimed: [], tokens: [], shared: false, bootstrap_ids: [], origins: [] }
}

export interface Received {
  description: Description
  stamp: Stamp
  receivedAt: number
}

/** Adds a record's signals to its session's, and returns whether any of them was new. */
export function noteSignals(signals: Signals, { description, stamp, receivedAt }: Received): boolean {
  const { claimed, bootstrap_id, connector } = description
  if (connector) return noteConnector(signals, connector.users)
  const isClaimed = ({ id, email }: User): boolean => id === claimed?.id && email === claimed.email
  const changes = [
    claimed && addOnce(signals.claimed, claimed, isClaimed, MAX_USERS),
    bootstrap_id && addOnce(signals.bootstrap_ids, bootstrap_id, (id) => id === bootstrap_id, MAX_BOOTSTRAP_IDS),
    stamp.token ? noteToken(signals, stamp.token, receivedAt) : noteShared(signals, stamp.address, receivedAt),
  ]
  return changes.some(Boolean)
}

function addOnce<Item>(list: Item[], item: Item, isIt: (other: Item) => boolean, max: number): boolean {
  return list.length < max && !list.some(isIt) && list.push(item) > 0
}

/** Any holder of an API key can change whom a session names, so the first names stay. */
function noteConnector(signals: Signals, users: User[]): boolean {
  if (signals.connector && (signals.connector.users.length > 0 || users.length === 0)) return false
  signals.connector = { users: users.slice(0, MAX_USERS) }
  return true
}

function noteShared(signals: Signals, address: string | null, at: number): boolean {
  const isFirst = !signals.shared
  signals.shared = true
  const origin = signals.origins.find((known) => known.address === address)
  if (!origin)
    return (address !== null && addOnce(signals.origins, { address, at }, () => false, MAX_ORIGINS)) || isFirst
  // A collector that drains its journal late can bring records that were received earlier than the known ones.
  if (at >= origin.at) return false
  origin.at = at
  return true
}

function noteToken({ tokens }: Signals, token: TokenIdentity, receivedAt: number): boolean {
  const known = tokens.find((use) => use.bootstrap_id === token.bootstrap_id)
  if (known) {
    known.last_received = Math.max(known.last_received, receivedAt)
    if (receivedAt >= known.first_received && (known.stale || !token.stale)) return false
    Object.assign(known, token, { first_received: Math.min(receivedAt, known.first_received) })
    return true
  }
  // Tokens are limited per user, so that one user's many tokens cannot crowd out a second user. At the limit, a newer
  // token takes the user's last slot.
  const own = tokens.filter(({ user }) => user.id === token.user.id)
  const replaced = own[MAX_TOKENS_EACH - 1]
  if (replaced && replaced.issued_at >= token.issued_at) return false
  if (replaced) tokens.splice(tokens.indexOf(replaced), 1)
  return addOnce(
    tokens,
    { ...token, first_received: receivedAt, last_received: receivedAt },
    () => false,
    MAX_USERS * MAX_TOKENS_EACH,
  )
}
