import type { TokenIdentity } from '../../core/model/stamp.ts'
import { userKeys } from '../../core/model/user-names.ts'
import type { Database } from '../../core/store/database.ts'
import { readCollection, writeState } from '../../core/store/state.ts'

/** Tokens issued up to `revoked_at` prove nothing for records received from `since` on. Those records are still kept. */
export interface Revocation {
  id: string
  /** The user's spellings, or null for everyone's tokens. */
  user_keys: string[] | null
  revoked_at: number
  since: number
}

export function isRevoked(token: TokenIdentity, receivedAt: number, revocations: Revocation[]): boolean {
  return revocations.some(
    ({ user_keys, revoked_at, since }) =>
      receivedAt >= since &&
      Date.parse(token.issued_at) <= revoked_at &&
      (!user_keys || userKeys(token.user).some((key) => user_keys.includes(key))),
  )
}

export async function readRevocations(database: Database): Promise<Revocation[]> {
  return [...(await readCollection<Revocation>(database, 'revocation')).values()]
}

export function saveRevocation(database: Database, revocation: Revocation): Promise<void> {
  return writeState(database, [{ collection: 'revocation', id: revocation.id, version: 1, value: revocation }])
}
