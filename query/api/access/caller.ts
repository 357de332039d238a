import type { FastifyRequest } from 'fastify'
import { normaliseAddress } from '../../../core/address.ts'
import { bearerToken, secretMatcher } from '../../../core/bearer.ts'
import type { Clock } from '../../../core/clock.ts'
import type { Actor } from '../../../core/model/event.ts'
import type { Secrets } from '../../../core/settings/secrets.ts'
import { SCOPES, type Scope } from '../../../core/settings/sign-in-config.ts'
import type { Store } from '../../../core/store/store.ts'
import { Problem } from '../../problem.ts'
import { type ApiKey, keyFinder, readKey } from './api-keys.ts'
import { cookieOf, LOGIN_COOKIE, type Login, proofOf, readLogin } from './logins.ts'

export interface Caller {
  actor: Actor
  scopes: readonly Scope[]
}

/** Each method rejects with a 401 problem if the credentials are not valid. */
export interface Authenticator {
  byToken(token: string, request: FastifyRequest): Promise<Caller>
  byCookie(cookie: string, request: FastifyRequest): Promise<Login>
  byEither(request: FastifyRequest): Promise<Caller>
}

export function createAuthenticator({
  secrets,
  store,
  clock,
}: {
  secrets: Secrets
  store: Store
  clock: Clock
}): Authenticator {
  const isAdminToken = secretMatcher(secrets.adminToken)
  const findKey = keyFinder(store.writes)

  function requireLive<Key extends Pick<ApiKey, 'revoked_at' | 'expires_at'>>(key: Key | undefined): Key {
    if (!key) throw new Problem(401, 'The token is not valid.')
    if (key.revoked_at) throw new Problem(401, 'The key has been revoked.')
    if (key.expires_at && Date.parse(key.expires_at) <= clock()) throw new Problem(401, 'The key has expired.')
    return key
  }

  async function byToken(token: string, request: FastifyRequest): Promise<Caller> {
    const from = { user: null, address: normaliseAddress(request.ip) }
    if (isAdminToken(token))
      return { actor: { kind: 'admin_token', id: null, name: 'admin token', ...from }, scopes: SCOPES }
    const { id, name, scopes } = requireLive(await findKey(token, clock()))
    return { actor: { kind: 'api_key', id, name, ...from }, scopes }
  }

  async function byCookie(cookie: string, request: FastifyRequest): Promise<Login> {
    const login = await readLogin(store.writes, cookie)
    const isOutdated = login?.admin_proof !== undefined && login.admin_proof !== proofOf(cookie, secrets.adminToken)
    if (!login || login.expires_at <= clock() || isOutdated)
      throw new Problem(401, 'Your sign-in has ended; sign in again.')
    if (login.actor.kind === 'api_key') requireLive(await readKey(store.writes, login.actor.id ?? ''))
    const isSafe = request.method === 'GET' || request.method === 'HEAD'
    if (!isSafe && !secretMatcher(proofOf(cookie, 'csrf'))(String(request.headers['x-csrf-token']))) {
      throw new Problem(403, "A change needs the console's X-CSRF-Token header.")
    }
    return { ...login, actor: { ...login.actor, address: normaliseAddress(request.ip) } }
  }

  async function byEither(request: FastifyRequest): Promise<Caller> {
    const token = bearerToken(request.headers.authorization)
    if (token) return byToken(token, request)
    const cookie = cookieOf(request, LOGIN_COOKIE)
    if (cookie) return byCookie(cookie, request)
    throw new Problem(401, 'Send a token as "Authorization: Bearer <token>".')
  }

  return { byToken, byCookie, byEither }
}

export function requireScope({ scopes }: Caller, scope: Scope): void {
  if (!scopes.includes(scope)) throw new Problem(403, `This needs the scope ${scope}.`)
}

export function mayReadContent({ scopes }: Caller): boolean {
  return scopes.includes('content:read')
}
