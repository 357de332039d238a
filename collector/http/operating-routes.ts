import type { FastifyInstance } from 'fastify'
import type { Registry } from 'prom-client'
import { bearerToken, secretMatcher } from '../../core/bearer.ts'
import type { Journal } from '../../core/journal/journal.ts'
import { Refusal } from '../refusal.ts'

export interface OperatingOptions {
  journal: Journal
  registry: Registry
  /** Any of these may read the metrics. The port faces every employee, so they are never open. */
  metricsTokens: string[]
}

export function addOperatingRoutes(app: FastifyInstance, { journal, registry, metricsTokens }: OperatingOptions): void {
  const matchers = metricsTokens.map(secretMatcher)

  app.get('/healthz', async () => ({ status: 'ok' }))

  // ClickHouse has no say here: a collector taken out of service during its outage would lose what it could have kept.
  app.get('/readyz', async (_request, reply) => {
    const refusal = await journal.check()
    if (!refusal) return { status: 'ok' }
    return reply.code(503).send({ status: refusal.reason, message: refusal.message })
  })

  app.get('/metrics', async (request, reply) => {
    const token = bearerToken(request.headers.authorization)
    if (!token || !matchers.some((matches) => matches(token))) {
      throw new Refusal('unauthorized', 'Send the metrics token or the admin token as a bearer token.')
    }
    return reply.type(registry.contentType).send(await registry.metrics())
  })
}
