import type { FastifyRequest } from 'fastify'
import { normaliseAddress } from '../../core/address.ts'
import { bearerToken, secretMatcher } from '../../core/bearer.ts'
import type { Actor } from '../../core/model/event.ts'
import type { ApiParts } from '../api/api.ts'
import { Problem } from '../api/problem.ts'
import { keyFinder } from './api-keys.ts'
import { SCOPES, type Scope } from './scopes.ts'

export interface Caller {
  actor: Actor
  scopes: readonly Scope[]
}

export type Authenticator = (request: FastifyRequest) => Promise<Caller>

export function createAuthenticator({ secrets, store, clock }: ApiParts): Authenticator {
  const isAdminToken = secretMatcher(secrets.adminToken)
  const findKey = keyFinder(store.writes)
  return async (request) => {
    const token = bearerToken(request.headers.authorization)
    if (!token) throw new Problem(401, 'Send a token as "Authorization: Bearer <token>".')
    const from = { user: null, address: normaliseAddress(request.ip) }
    if (isAdminToken(token))
      return { actor: { kind: 'admin_token', id: null, name: 'admin token', ...from }, scopes: SCOPES }
    const key = await findKey(token, clock())
    if (!key) throw new Problem(401, 'The token is not valid.')
    if (key.revoked_at) throw new Problem(401, 'The key has been revoked.')
    if (key.expires_at && Date.parse(key.expires_at) <= clock()) throw new Problem(401, 'The key has expired.')
    return { actor: { kind: 'api_key', id: key.id, name: key.name, ...from }, scopes: key.scopes }
  }
}

export function requireScope({ scopes }: Caller, scope: Scope): void {
  if (!scopes.includes(scope)) throw new Problem(403, `This needs the scope ${scope}.`)
}
