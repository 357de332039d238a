import type { FastifyInstance, FastifyRequest } from 'fastify'
import { normaliseAddress } from '../../core/address.ts'
import { bearerToken } from '../../core/bearer.ts'
import type { Clock } from '../../core/clock.ts'
import type { SignedIn } from '../../core/entra/claims.ts'
import type { Journal } from '../../core/journal/journal.ts'
import type { Logger } from '../../core/log.ts'
import type { BootstrapCall } from '../../core/model/event.ts'
import { officeAppOf } from '../../core/model/office-app.ts'
import { randomHex } from '../../core/random.ts'
import { createRateLimit } from '../../core/rate-limit.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Secrets } from '../../core/settings/secrets.ts'
import { signIngestToken } from '../ingest-token.ts'
import type { CollectorMetrics } from '../metrics.ts'
import { Refusal } from '../refusal.ts'
import { createCallLog, UNKNOWN_CALLER } from './call-log.ts'
import { endpointFor, remoteEndpoint } from './endpoint.ts'
import { entraValidator, TokenFault } from './entra.ts'
import { isNamedOnlyByEmail, loadRules, settingsFor } from './rules.ts'

export interface BootstrapOptions {
  settings: Settings
  secrets: Secrets
  journal: Journal
  metrics: CollectorMetrics
  log: Logger
  clock: Clock
}

const NO_PUBLIC_URL =
  'AUDIT_PUBLIC_URL is unset or a loopback address, so /bootstrap gives other machines no otlp_endpoint; their records arrive only if the manifest has one'

export function addBootstrapRoute(app: FastifyInstance, options: BootstrapOptions): void {
  const { settings, secrets, journal, metrics, log, clock } = options
  const { allow_anonymous } = settings.config.bootstrap
  const validate = settings.entraTenantId && entraValidator(settings.entraTenantId, settings, log, clock)
  if (!validate && !allow_anonymous) return
  const rules = loadRules(settings.config)
  const calls = createCallLog(journal, clock)
  const mayWarn = createRateLimit(1 / 60, 1)
  if (!remoteEndpoint(settings)) log.warn(NO_PUBLIC_URL)

  async function identify({ headers }: FastifyRequest): Promise<SignedIn | null> {
    if (!validate || (allow_anonymous && headers.authorization === undefined)) return null
    const token = bearerToken(headers.authorization)
    if (!token) throw new TokenFault('missing_token')
    return validate(token)
  }

  function record(call: BootstrapCall, id: string): Promise<void> {
    metrics.bootstrapCall(call)
    if (call.outcome === 'unavailable' && mayWarn('keys')) log.error("Entra's signing keys cannot be fetched")
    if (call.groups_overflowed && mayWarn('groups')) {
      log.warn(
        { bootstrap_id: id },
        'a user is in too many groups for the token to list them, so they get the restrictions of every group rule and none of its grants',
      )
    }
    return calls.record(call, id)
  }

  app.addHook('onClose', calls.flush)
  // This lets `doctor` see which address a caller would get, without an Entra token and without storing a call.
  app.get('/bootstrap/endpoint', async (request, reply) => {
    reply.header('cache-control', 'no-store')
    return { otlp_endpoint: endpointFor(request, settings) ?? null }
  })
  app.get('/bootstrap', { exposeHeadRoute: false }, async (request, reply) => {
    reply.header('cache-control', 'no-store')
    const id = randomHex()
    const client = officeAppOf(request.headers['x-claude-user-agent']?.toString())
    const call = { ...UNKNOWN_CALLER, ...client, client_address: normaliseAddress(request.ip) }

    const caller = await identify(request).catch(async (fault: unknown) => {
      if (!(fault instanceof TokenFault)) throw fault
      const isTemporary = fault.reason === 'keys_unavailable'
      // The caller is told why it was refused even if the call cannot be written to the journal.
      await record({ ...call, outcome: isTemporary ? 'unavailable' : 'refused', reason: fault.reason }, id).catch(
        () => {},
      )
      throw new Refusal(isTemporary ? 'keys_unavailable' : 'unauthorized', fault.message)
    })
    if (caller) {
      const { user, upn, uti, sid, groups } = caller
      await record({ ...call, outcome: 'accepted', user, upn, uti, sid, groups_overflowed: groups === null }, id)
      if (isNamedOnlyByEmail(rules, caller) && mayWarn('email')) {
        log.warn({ bootstrap_id: id }, 'a rule names this user only by email, so it grants them nothing; use their oid')
      }
    } else await record({ ...call, outcome: 'anonymous' }, id)

    const ruled = settingsFor(rules, caller, client.app, clock())
    const token = signIngestToken(secrets.secret, caller?.user ?? null, id, clock())
    const otlp_endpoint = endpointFor(request, settings)
    if (!otlp_endpoint && mayWarn('endpoint')) log.warn({ bootstrap_id: id }, NO_PUBLIC_URL)
    return {
      ...ruled,
      otlp_endpoint,
      otlp_headers: [`Authorization=Bearer ${token}`, ruled.otlp_headers].filter(Boolean).join(','),
    }
  })
}
