import { bearerToken, secretMatcher } from '../core/bearer.ts'
import type { Stamp } from '../core/model/stamp.ts'
import type { Secrets } from '../core/settings/secrets.ts'

/** What the sender's token adds to the stamp. The shared token names nobody. */
export type Identity = Pick<Stamp, 'token'>

/** Null when the Authorization header does not permit sending. */
export type Authenticate = (authorization: string | undefined) => Identity | null

const SHARED: Identity = {}

export function ingestAuthenticator({ ingestToken }: Pick<Secrets, 'ingestToken'>): Authenticate {
  const isShared = secretMatcher(ingestToken)
  const accepted = new Set<string | undefined>()
  return (authorization) => {
    if (accepted.has(authorization)) return SHARED
    const token = bearerToken(authorization)
    if (token === undefined || !isShared(token)) return null
    if (accepted.size === 0) accepted.add(authorization)
    return SHARED
  }
}
