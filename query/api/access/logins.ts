import { createHmac, hash, randomBytes } from 'node:crypto'
import { parse, serialize } from 'cookie'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Actor } from '../../../core/model/event.ts'
import type { Settings } from '../../../core/settings/environment.ts'
import type { Scope } from '../../../core/settings/sign-in-config.ts'
import type { Database } from '../../../core/store/database.ts'
import { readCollection, readState, writeState } from '../../../core/store/state.ts'

/** Somebody signed in to the console. It is stored under the hash of its cookie, so every node knows it. */
export interface Login {
  actor: Actor
  roles: string[]
  scopes: readonly Scope[]
  expires_at: number
  /** Set for a sign-in with the admin token. It is derived from that token, so changing the token ends the sign-in. */
  admin_proof?: string
}

export const LOGIN_COOKIE = 'audit_login'
const LOGINS = 'login'

export function cookieOf(request: FastifyRequest, name: string): string | undefined {
  return parse(request.headers.cookie ?? '')[name]
}

/** The query service's URL as the browser sees it. */
export function ownUrl({ queryUrl }: Settings, request: FastifyRequest): string {
  return queryUrl ?? `${request.protocol}://${request.host.replace(/[^\w.:[\]-]/g, '')}`
}

export function setCookie(
  reply: FastifyReply,
  settings: Settings,
  name: string,
  value: string,
  options: { maxAge: number; sameSite: 'strict' | 'lax' },
): void {
  // The cookie is Secure only under HTTPS. Over plain HTTP, browsers refuse Secure cookies, except some on localhost.
  const secure =
    ownUrl(settings, reply.request).startsWith('https:') || reply.request.headers.origin?.startsWith('https:')
  reply.header('set-cookie', serialize(name, value, { ...options, path: '/', httpOnly: true, secure }))
}

/**
 * Derives a secret, such as the CSRF token, from a login cookie. It cannot be computed without the cookie, and other
 * sites cannot read the reply that carries it.
 */
export function proofOf(cookie: string, purpose: string): string {
  return createHmac('sha256', cookie).update(purpose).digest('base64url')
}

export const newCookie = (): string => randomBytes(32).toString('base64url')

/** Saves a login, or signs it out if `login` is null. */
export function saveLogin(database: Database, cookie: string, login: Login | null): Promise<void> {
  return writeState(database, [
    { collection: LOGINS, id: hash('sha256', cookie), version: login ? 1 : 2, value: login },
  ])
}

export function readLogin(database: Database, cookie: string): Promise<Login | undefined> {
  return readState<Login>(database, LOGINS, hash('sha256', cookie))
}

export async function forgetEndedLogins(database: Database, now: number): Promise<void> {
  const ended = [...(await readCollection<Login>(database, LOGINS))].filter(([, login]) => login.expires_at < now)
  if (ended.length > 0)
    await writeState(
      database,
      ended.map(([id]) => ({ collection: LOGINS, id, version: 2, value: null })),
    )
}
