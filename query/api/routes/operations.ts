import { z } from 'zod'
import { Problem } from '../../problem.ts'
import type { Api, ApiParts } from '../api.ts'

const config = { scope: 'public' } as const
const status = { 200: z.object({ status: z.literal('ok') }) }

export function operationRoutes(app: Api, { store, accesses, registry, metricsText, allPortsListen }: ApiParts): void {
  app.get('/healthz', { config, schema: { summary: 'The process is alive', response: status } }, () => ({
    status: 'ok' as const,
  }))

  app.get(
    '/readyz',
    { config, schema: { summary: 'ClickHouse answers, and reads can be recorded', response: status } },
    async () => {
      if (!allPortsListen()) throw new Problem(503, 'The collector in this process is still starting.')
      await store.writes.query('SELECT 1')
      const fault = await accesses.check()
      if (fault) throw fault
      return { status: 'ok' as const }
    },
  )

  app.get('/metrics', { config, schema: { summary: 'Prometheus metrics' } }, async (_request, reply) =>
    reply.type(registry.contentType).send(await metricsText()),
  )

  app.get('/openapi.json', { config, schema: { summary: 'This document' } }, () => app.swagger())
}
