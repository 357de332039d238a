import compress from '@fastify/compress'
import swagger from '@fastify/swagger'
import fastify from 'fastify'
import {
  jsonSchemaTransform,
  jsonSchemaTransformObject,
  validatorCompiler,
  type ZodTypeProvider,
} from 'fastify-type-provider-zod'
import { serverTls } from '../../core/tls/server-tls.ts'
import { trustedProxies } from '../../core/trusted-proxies.ts'
import { VERSION } from '../../core/version.ts'
import { Problem } from '../problem.ts'
import { createAuthenticator, requireScope } from './access/caller.ts'
import type { Api, ApiParts } from './api.ts'
import { problemSchema, sendProblem } from './error-replies.ts'
import { dropEmptyParameters } from './parameters.ts'
import { administrationRoutes } from './routes/administration.ts'
import { attributionRoutes } from './routes/attribution.ts'
import { caseBundleRoutes } from './routes/case-bundle.ts'
import { caseNoteRoutes } from './routes/case-notes.ts'
import { caseSessionRoutes } from './routes/case-sessions.ts'
import { caseTurnRoutes } from './routes/case-turns.ts'
import { caseRoutes } from './routes/cases.ts'
import { changeRoutes } from './routes/changes.ts'
import { connectorRoutes } from './routes/connectors.ts'
import { consoleRoutes } from './routes/console.ts'
import { eventRoutes } from './routes/events.ts'
import { evidenceRoutes } from './routes/evidence.ts'
import { findingDecisionRoutes } from './routes/finding-decisions.ts'
import { findingRoutes } from './routes/findings.ts'
import { governanceRoutes } from './routes/governance.ts'
import { holdRoutes } from './routes/holds.ts'
import { identityLogRoutes } from './routes/identity-logs.ts'
import { keyRoutes } from './routes/keys.ts'
import { maintenanceRoutes } from './routes/maintenance.ts'
import { maskingRoutes } from './routes/masking.ts'
import { operationRoutes } from './routes/operations.ts'
import { reviewRoutes } from './routes/reviews.ts'
import { ruleRoutes } from './routes/rules.ts'
import { sessionRoutes } from './routes/sessions.ts'
import { signInRoutes } from './routes/sign-in.ts'
import { sinkRoutes } from './routes/sinks.ts'
import { supervisionRoutes } from './routes/supervision.ts'
import { transcriptRoutes } from './routes/transcripts.ts'

const ROUTES = [
  operationRoutes,
  consoleRoutes,
  signInRoutes,
  sessionRoutes,
  transcriptRoutes,
  reviewRoutes,
  attributionRoutes,
  identityLogRoutes,
  eventRoutes,
  changeRoutes,
  keyRoutes,
  sinkRoutes,
  connectorRoutes,
  administrationRoutes,
  findingRoutes,
  maskingRoutes,
  findingDecisionRoutes,
  supervisionRoutes,
  ruleRoutes,
  caseRoutes,
  caseSessionRoutes,
  caseTurnRoutes,
  caseNoteRoutes,
  caseBundleRoutes,
  holdRoutes,
  governanceRoutes,
  maintenanceRoutes,
  evidenceRoutes,
]

const SAFETY_HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; " +
    "base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
}

export async function buildQueryApp(parts: ApiParts): Promise<Api> {
  const { settings, log } = parts
  const tls = await serverTls('query', parts)
  const app = fastify({
    ...(tls.options && { https: tls.options }),
    trustProxy: trustedProxies(settings.trustProxy),
    forceCloseConnections: 'idle',
    routerOptions: { maxParamLength: 4096 },
    frameworkErrors: (_error, _request, reply) => sendProblem(reply, new Problem(400, 'The URL is malformed.'), log),
  }).withTypeProvider<ZodTypeProvider>()

  tls.followRenewals(app)
  app.setValidatorCompiler(validatorCompiler)
  // Reply schemas serve the compiler and the OpenAPI document. Validating replies at run time would only cost time.
  app.setSerializerCompiler(() => (reply) => JSON.stringify(reply))
  app.setErrorHandler((error, _request, reply) => sendProblem(reply, error, log))
  app.setNotFoundHandler((_request, reply) =>
    sendProblem(reply, new Problem(404, 'There is no such route; see /openapi.json.'), log),
  )

  guardRoutes(app, parts)
  await app.register(compress, {
    encodings: ['gzip'],
    globalDecompression: false,
    zlibOptions: { level: 1 },
    customTypes: /ndjson/,
  })
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'office-agent-audit query API', version: VERSION },
      components: { securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
    },
    transform: jsonSchemaTransform,
    transformObject: jsonSchemaTransformObject,
  })
  for (const addRoutes of ROUTES) addRoutes(app, parts)
  return app
}

function guardRoutes(app: Api, parts: ApiParts): void {
  const authenticate = createAuthenticator(parts).byEither

  app.addHook('onRoute', (route) => {
    const scope = route.config?.scope
    if (!scope) throw new Error(`${route.url} states no scope.`)
    if (scope === 'public') return
    const response = { ...(route.schema?.response as object), default: problemSchema }
    route.schema = { ...route.schema, security: [{ bearer: [scope] }], response }
  })

  app.addHook('onRequest', async (request, reply) => {
    reply.headers(SAFETY_HEADERS)
    const { scope } = request.routeOptions.config
    if (request.is404 || scope === 'public' || !scope) return
    request.caller = await authenticate(request)
    requireScope(request.caller, scope)
    dropEmptyParameters(request.query)
  })
}
