import type { FastifyReply, FastifyRequest } from 'fastify'
import { z } from 'zod'
import { normaliseAddress } from '../../../core/address.ts'
import { HOUR } from '../../../core/clock.ts'
import type { Actor, Details } from '../../../core/model/event.ts'
import { userLabel } from '../../../core/model/user-names.ts'
import { createRateLimit } from '../../../core/rate-limit.ts'
import { SCOPES } from '../../../core/settings/sign-in-config.ts'
import { Problem } from '../../problem.ts'
import { createAuthenticator } from '../access/caller.ts'
import {
  cookieOf,
  LOGIN_COOKIE,
  type Login,
  newCookie,
  ownUrl,
  proofOf,
  saveLogin,
  setCookie,
} from '../access/logins.ts'
import { openIdProvider, rolesOf } from '../access/oidc.ts'
import type { Api, ApiParts } from '../api.ts'

const config = { scope: 'public' } as const
const ATTEMPT_COOKIE = 'audit_attempt'
const attemptSchema = z.object({ state: z.string(), nonce: z.string(), verifier: z.string(), next: z.string() })

const signInStatusSchema = z.object({
  methods: z.array(z.enum(['oidc', 'token'])),
  login: z
    .object({ name: z.string(), roles: z.array(z.string()), scopes: z.array(z.enum(SCOPES)), csrf_token: z.string() })
    .nullable(),
})
export type SignInStatus = z.infer<typeof signInStatusSchema>

/** Limits the redirect after a sign-in to a path on this service, so that it cannot lead to another site. */
const ownPath = (path = ''): string => (/^\/(?![/\\])[!-~]{0,1500}$/.test(path) ? path : '/')

/** Some proxies add the port, which would give each connection an allowance of its own. */
const senderOf = ({ ip }: FastifyRequest): string => normaliseAddress(ip) ?? ip

export function signInRoutes(app: Api, parts: ApiParts): void {
  const { settings, secrets, store, record, log, clock } = parts
  const { oidc, allow_token = !oidc, session_hours, roles: knownRoles } = settings.config.sign_in
  const provider = oidc && openIdProvider(oidc, settings.httpsProxy)
  const authenticator = createAuthenticator(parts)
  const attempts = createRateLimit(1 / 30, 10)

  const note = (action: string, actor: Actor, details: Details = {}): Promise<void> =>
    record({ type: 'admin', action, actor, details })
  const stranger = ({ ip }: FastifyRequest): Actor => ({
    kind: 'user',
    id: null,
    name: 'unknown',
    user: null,
    address: normaliseAddress(ip),
  })

  async function admit(reply: FastifyReply, who: Omit<Login, 'expires_at'>): Promise<void> {
    const cookie = newCookie()
    const admin_proof = who.actor.kind === 'admin_token' ? proofOf(cookie, secrets.adminToken) : undefined
    await note('sign_in', who.actor, { roles: who.roles })
    await saveLogin(store.writes, cookie, { ...who, admin_proof, expires_at: clock() + session_hours * HOUR })
    setCookie(reply, settings, LOGIN_COOKIE, cookie, { maxAge: Math.ceil(session_hours * 3600), sameSite: 'strict' })
    // Give the attempt back, so that only failed sign-ins count towards the address's rate limit.
    attempts(senderOf(reply.request), -1)
  }

  app.get(
    '/auth/standing',
    { config, schema: { summary: 'Who is signed in, and the ways to sign in', response: { 200: signInStatusSchema } } },
    async (request) => {
      const cookie = cookieOf(request, LOGIN_COOKIE) ?? ''
      const login = cookie && (await authenticator.byCookie(cookie, request).catch(unlessRefused))
      return {
        methods: [...(provider ? ['oidc' as const] : []), ...(allow_token ? ['token' as const] : [])],
        login: login
          ? {
              name: login.actor.name,
              roles: login.roles,
              scopes: [...login.scopes],
              csrf_token: proofOf(cookie, 'csrf'),
            }
          : null,
      }
    },
  )

  // This needs no CSRF token: the body is JSON, which a browser will not send from another site without CORS approval.
  app.post(
    '/auth/token',
    {
      config,
      schema: { summary: 'Sign in with the admin token or a key', body: z.object({ token: z.string().max(1000) }) },
    },
    async (request, reply) => {
      if (!allow_token) throw new Problem(403, 'Signing in with a token is off; see sign_in.allow_token.')
      if (!attempts(senderOf(request))) throw new Problem(429, 'Too many attempts; wait half a minute.')
      const caller = await authenticator.byToken(request.body.token.trim(), request).catch(unlessRefused)
      if (!caller) {
        await note('sign_in_refused', stranger(request), { reason: 'bad_token' })
        throw new Problem(401, 'That token is not valid.')
      }
      await admit(reply, { ...caller, roles: [] })
      return reply.code(204).send()
    },
  )

  app.post('/auth/sign-out', { config, schema: { summary: 'Sign out' } }, async (request, reply) => {
    const cookie = cookieOf(request, LOGIN_COOKIE) ?? ''
    const { actor } = await authenticator.byCookie(cookie, request)
    await note('sign_out', actor)
    await saveLogin(store.writes, cookie, null)
    setCookie(reply, settings, LOGIN_COOKIE, '', { maxAge: 0, sameSite: 'strict' })
    return reply.code(204).send()
  })

  if (!provider) return

  app.get(
    '/auth/oidc',
    { config, schema: { hide: true, querystring: z.object({ next: z.string().optional() }) } },
    async (request, reply) => {
      try {
        const { url, attempt } = await provider.begin(`${ownUrl(settings, request)}/auth/callback`)
        const kept = JSON.stringify({ ...attempt, next: ownPath(request.query.next) })
        // Lax, because the browser comes back from the provider's site.
        setCookie(reply, settings, ATTEMPT_COOKIE, kept, { maxAge: 600, sameSite: 'lax' })
        return reply.redirect(url.href)
      } catch (err) {
        log.error({ err }, 'The sign-in provider cannot be reached; check sign_in.oidc.issuer')
        return reply.redirect('/?sign_in=unreachable')
      }
    },
  )

  app.get('/auth/callback', { config, schema: { hide: true } }, async (request, reply) => {
    setCookie(reply, settings, ATTEMPT_COOKIE, '', { maxAge: 0, sameSite: 'lax' })
    if (!attempts(senderOf(request))) return reply.redirect('/?sign_in=throttled')
    const refuse = async (reason: string, actor: Actor): Promise<FastifyReply> => {
      await note('sign_in_refused', actor, { reason })
      return reply.redirect(`/?sign_in=${reason}`)
    }
    const answer = await (async () => {
      const attempt = attemptSchema.parse(JSON.parse(cookieOf(request, ATTEMPT_COOKIE) ?? ''))
      return {
        next: attempt.next,
        ...(await provider.finish(new URL(ownUrl(settings, request) + request.url), attempt)),
      }
    })().catch((err: unknown) => void log.warn({ err }, 'A sign-in failed'))
    if (!answer) return refuse('failed', stranger(request))

    const { user, groups, next } = answer
    const actor: Actor = { ...stranger(request), id: user.id, name: userLabel(user), user }
    const roles = rolesOf(answer, knownRoles)
    if (roles.length === 0) return refuse(groups === null ? 'groups_overflowed' : 'no_role', actor)
    await admit(reply, {
      actor,
      roles: roles.map(({ name }) => name),
      scopes: [...new Set(roles.flatMap(({ scopes }) => scopes))],
    })
    return reply.redirect(ownPath(next))
  })
}

function unlessRefused(error: unknown): undefined {
  if (error instanceof Problem && error.status === 401) return undefined
  throw error
}
