import type { FastifyInstance } from 'fastify'
import type { Registry } from 'prom-client'
import { bearerToken, secretMatcher } from '../../core/bearer.ts'
import type { Journal } from '../../core/journal/journal.ts'
import { Refusal } from '../refusal.ts'

export interface OperatingOptions {
  journal: Journal
  registry: Registry
  /**
   * Any of these tokens may read the metrics. Every employee can reach this port, so the metrics always need a token.
   */
  metricsTokens: string[]
}

export function addOperatingRoutes(app: FastifyInstance, { journal, registry, metricsTokens }: OperatingOptions): void {
  const matchers = metricsTokens.map(secretMatcher)

  app.get('/healthz', async () => ({ status: 'ok' }))

  // Readiness does not depend on ClickHouse. A collector taken out of service during a ClickHouse outage would miss
  // records that its journal could have kept.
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
