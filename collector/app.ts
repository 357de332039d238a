import Fastify, { type FastifyInstance } from 'fastify'
import type { Registry } from 'prom-client'
import { type Clock, DAY, SECOND } from '../core/clock.ts'
import type { Journal } from '../core/journal/journal.ts'
import type { Logger } from '../core/log.ts'
import { createRateLimit } from '../core/rate-limit.ts'
import type { Settings } from '../core/settings/environment.ts'
import type { Secrets } from '../core/settings/secrets.ts'
import type { Inserter } from '../core/store/database.ts'
import { serverTls } from '../core/tls/server-tls.ts'
import { trustedProxies } from '../core/trusted-proxies.ts'
import { addBootstrapRoute } from './bootstrap/route.ts'
import { addHooksRoute } from './hooks/route.ts'
import { allowOrigins, corsHeaders } from './http/cors.ts'
import { errorReply, refuseUnknownRoutes } from './http/error-replies.ts'
import { addOperatingRoutes } from './http/operating-routes.ts'
import { ingestAuthenticator } from './ingest-token.ts'
import { createIntake } from './intake.ts'
import { LIMITS, type Limits } from './limits.ts'
import type { CollectorMetrics } from './metrics.ts'
import { addOtlpRoutes } from './otlp/routes.ts'
import { addWebhookRoute } from './webhooks/route.ts'

export interface AppOptions {
  settings: Settings
  secrets: Secrets
  nodeId: string
  journal: Journal
  database: Inserter
  metrics: CollectorMetrics
  registry: Registry
  log: Logger
  clock: Clock
  limits?: Pick<Limits, 'inFlightBytes' | 'headersMs' | 'bodyMs'>
}

const BURST_SECONDS = 60

export async function buildCollectorApp(options: AppOptions): Promise<FastifyInstance> {
  const { settings, secrets, nodeId, journal, metrics, registry, log, clock, limits = LIMITS } = options
  const sendError = errorReply(metrics, log)
  // This timeout fires after the one in readBody, because only that one replies with CORS headers. It exists to end
  // requests whose body no route reads.
  const requestTimeout = limits.headersMs + limits.bodyMs + SECOND
  const http = {
    requestTimeout,
    headersTimeout: limits.headersMs,
    connectionsCheckingInterval: SECOND,
    maxHeaderSize: LIMITS.headerBytes,
  }
  const tls = await serverTls('collector', options)
  const app = Fastify({
    trustProxy: trustedProxies(settings.trustProxy),
    requestTimeout,
    http,
    ...(tls.options && { https: { ...http, ...tls.options } }),
    // A base URL with a trailing slash makes some senders post to //v1/traces, and a 404 is never retried.
    routerOptions: { ignoreDuplicateSlashes: true, ignoreTrailingSlash: true },
    // The journal is closed after the server, so a request that arrives during shutdown can still be stored.
    return503OnClosing: false,
    frameworkErrors: (error, request, reply) =>
      sendError(error, request, reply.headers(corsHeaders(request.headers.origin, settings.allowedOrigins))),
  })

  tls.followRenewals(app)
  await allowOrigins(app, settings.allowedOrigins)
  app.setErrorHandler(sendError)
  refuseUnknownRoutes(app)
  // Turn off Fastify's body parsing, so that a route reads the body only after it has checked the token.
  for (const method of app.supportedMethods) app.addHttpMethod(method, { hasBody: false, overrideExisting: true })

  const intake = createIntake({
    nodeId,
    authenticate: ingestAuthenticator(secrets, settings.config.bootstrap.token_lifetime_days * DAY, clock),
    userLimit: createRateLimit(settings.userRecordsPerSecond, settings.userRecordsPerSecond * BURST_SECONDS),
    metadataAttributes: new Set(settings.config.metadata_attributes),
    journal,
    metrics,
    clock,
    limits,
  })
  addOtlpRoutes(app, intake, metrics)
  addHooksRoute(app, intake)
  addWebhookRoute(app, options)
  addBootstrapRoute(app, options)
  const metricsTokens = settings.metricsToken ? [settings.metricsToken, secrets.adminToken] : [secrets.adminToken]
  addOperatingRoutes(app, { journal, registry, metricsTokens })
  return app
}
