import { createHmac, timingSafeEqual } from 'node:crypto'
import { bearerToken, secretMatcher } from '../core/bearer.ts'
import { type Clock, rfc3339 } from '../core/clock.ts'
import type { Stamp, TokenIdentity } from '../core/model/stamp.ts'
import type { User } from '../core/model/user.ts'
import type { Secrets } from '../core/settings/secrets.ts'

/** What the sender's token adds to the stamp. It is empty for the shared token, which identifies no user. */
export type Identity = Pick<Stamp, 'token'>

/** Null when the Authorization header does not permit sending. */
export type Authenticate = (authorization: string | undefined) => Identity | null

type Claims = [
  issuedAt: number,
  bootstrapId: string,
  user: [id: User['id'], email: User['email'], name: User['name']] | null,
]

const PREFIX = 'aau1'
const SHARED: Identity = {}
const REMEMBERED_HEADERS = 20_000

function signature(secret: string, payload: string): Buffer {
  return createHmac('sha256', secret).update(`${PREFIX}.${payload}`).digest()
}

/**
 * Issues a token that permits only sending records. It is signed, so checking it needs no database. If `user` is null,
 * the token identifies no user.
 */
export function signIngestToken(secret: string, user: User | null, bootstrapId: string, now: number): string {
  const claims: Claims = [now, bootstrapId, user && [user.id, user.email, user.name]]
  const payload = Buffer.from(JSON.stringify(claims)).toString('base64url')
  return `${PREFIX}.${payload}.${signature(secret, payload).toString('base64url')}`
}

export function ingestAuthenticator(secrets: Secrets, lifetimeMs: number, clock: Clock): Authenticate {
  const isShared = secretMatcher(secrets.ingestToken)
  const signers = [secrets.secret, ...secrets.previousSecrets]
  // A task pane sends the same header with every span, so results are cached. Only accepted headers are cached, so that
  // an unauthenticated client cannot evict them.
  const remembered = new Map<string | undefined, { identity: Identity; staleAt: number }>()

  function verify(token: string): { identity: Identity; staleAt: number } | undefined {
    const nobody = { identity: SHARED, staleAt: Number.POSITIVE_INFINITY }
    if (isShared(token)) return nobody
    const [, payload = '', signed = ''] = /^aau1\.([\w-]+)\.([\w-]{43})$/.exec(token) ?? []
    const isBy = (secret: string): boolean =>
      timingSafeEqual(Buffer.from(signature(secret, payload).toString('base64url')), Buffer.from(signed))
    if (!payload || !signers.some(isBy)) return undefined
    const [issuedAt, bootstrap_id, named]: Claims = JSON.parse(Buffer.from(payload, 'base64url').toString())
    if (!named) return nobody
    const [id, email, name] = named
    const identity: TokenIdentity = { user: { id, email, name }, bootstrap_id, issued_at: rfc3339(issuedAt) }
    return { identity: { token: identity }, staleAt: issuedAt + lifetimeMs }
  }

  return (authorization) => {
    let known = remembered.get(authorization)
    if (!known) {
      known = verify(bearerToken(authorization) ?? '')
      if (!known) return null
      if (remembered.size === REMEMBERED_HEADERS) remembered.clear()
      remembered.set(authorization, known)
    }
    const { token } = known.identity
    // An old token is marked stale rather than refused, because a task pane may keep its token for weeks and the add-in
    // drops a record after a 401.
    return token && clock() > known.staleAt ? { token: { ...token, stale: true } } : known.identity
  }
}
