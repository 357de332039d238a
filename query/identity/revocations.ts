import { rfc3339 } from '../../core/clock.ts'
import type { Details, OwnEvent } from '../../core/model/event.ts'
import type { TokenIdentity } from '../../core/model/stamp.ts'
import { userKeys } from '../../core/model/user-names.ts'
import type { Database } from '../../core/store/database.ts'
import { readCollection, replaceState } from '../../core/store/state.ts'
import type { FiledRecord } from '../records/stored-records.ts'

/**
 * Tokens issued up to `revoked_at` prove nothing for records received from `since` on. Those records are still kept.
 */
export interface Revocation {
  id: string
  /** The user's spellings, or null for everyone's tokens. */
  user_keys: string[] | null
  revoked_at: number
  since: number
}

export const REVOKE_ACTION = 'revoke_tokens'
export const CARRY_OVER_REVOCATION = 'carry_over_revocation'
export const REVOCATION_ACTIONS = [REVOKE_ACTION, CARRY_OVER_REVOCATION]

export function isRevoked(token: TokenIdentity, receivedAt: number, revocations: readonly Revocation[]): boolean {
  return revocations.some(
    ({ user_keys, revoked_at, since }) =>
      receivedAt >= since &&
      Date.parse(token.issued_at) <= revoked_at &&
      (!user_keys || userKeys(token.user).some((key) => user_keys.includes(key))),
  )
}

/** The record as far as it is trusted today. */
export function underRevocations<Filed extends FiledRecord>(record: Filed, revocations: readonly Revocation[]): Filed {
  const { token } = record.stamp
  return token && isRevoked(token, record.receivedAt, revocations) ? { ...record, token: 'revoked' } : record
}

export function revocationDetails({ id, user_keys, revoked_at, since }: Revocation): Details {
  return { revocation_id: id, user_keys, revoked_at: rfc3339(revoked_at), since: rfc3339(since) }
}

/** The revocations that these events state. An event of release 0.1.0 lacks `revoked_at`, and is stated again later. */
export function revocationsIn(events: readonly OwnEvent[]): Revocation[] {
  return events.flatMap((event) => {
    if (event.type !== 'admin' || !REVOCATION_ACTIONS.includes(event.action) || !event.details.revoked_at) return []
    const { revocation_id, user_keys, revoked_at, since } = event.details
    return {
      id: String(revocation_id),
      user_keys: Array.isArray(user_keys) ? user_keys : null,
      revoked_at: Date.parse(String(revoked_at)),
      since: Date.parse(String(since)),
    }
  })
}

/** Every batch needs them, so they are read from a copy of what the ledger says. `verify` compares the two. */
export async function readRevocations(database: Database): Promise<Revocation[]> {
  return [...(await readCollection<Revocation>(database, 'revocation')).values()]
}

export function saveRevocation(database: Database, id: string, revocation: Revocation | null): Promise<void> {
  return replaceState(database, 'revocation', id, revocation)
}
