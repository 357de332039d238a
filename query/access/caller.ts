import type { FastifyRequest } from 'fastify'
import { normaliseAddress } from '../../core/address.ts'
import { bearerToken, secretMatcher } from '../../core/bearer.ts'
import type { Actor } from '../../core/model/event.ts'
import { Problem } from '../api/problem.ts'
import { SCOPES, type Scope } from './scopes.ts'

export interface Caller {
  actor: Actor
  scopes: readonly Scope[]
}

export type Authenticator = (request: FastifyRequest) => Promise<Caller>

export function createAuthenticator(adminToken: string): Authenticator {
  const isAdminToken = secretMatcher(adminToken)
  return async (request) => {
    const token = bearerToken(request.headers.authorization)
    if (!token) throw new Problem(401, 'Send a token as "Authorization: Bearer <token>".')
    if (!isAdminToken(token)) throw new Problem(401, 'The token is not valid.')
    const address = normaliseAddress(request.ip)
    return { actor: { kind: 'admin_token', id: null, name: 'admin token', user: null, address }, scopes: SCOPES }
  }
}

export function requireScope({ scopes }: Caller, scope: Scope): void {
  if (!scopes.includes(scope)) throw new Problem(403, `This needs the scope ${scope}.`)
}
