import { z } from 'zod'
import { ConnectorFault } from '../../connectors/connector.ts'
import { connectorStatusSchema, readConnectorStatus } from '../../connectors/status.ts'
import { Problem } from '../../problem.ts'
import { type Api, type ApiParts, recordChange } from '../api.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter } from '../parameters.ts'

const config = { scope: 'admin' } as const
const TEST_PATIENCE_MS = 50_000

export function connectorRoutes(app: Api, { settings, store, connectors, record, clock }: ApiParts): void {
  app.get(
    '/api/v1/connectors',
    {
      config,
      schema: { summary: 'The connectors and their lag', response: { 200: listSchema(connectorStatusSchema) } },
    },
    async () =>
      wholeList(
        await Promise.all(settings.config.connectors.map((one) => readConnectorStatus(store.reads, one, clock()))),
      ),
  )

  app.post(
    '/api/v1/connectors/:id/test',
    {
      config,
      schema: {
        summary: 'Ask the service for one page of each list that the connector reads',
        params: idParameter,
        response: { 200: z.object({ ok: z.boolean(), error: z.string().nullable() }) },
      },
    },
    async (request) => {
      const { connector } = connectors.byName.get(request.params.id) ?? {}
      const names = [...connectors.byName.keys()].join(', ') || 'none'
      if (!connector) throw new Problem(404, `There is no such connector; the config file has ${names}.`)
      await recordChange(record, request, { action: 'test_connector', details: { connector: request.params.id } })
      const error = await connector.test(AbortSignal.timeout(TEST_PATIENCE_MS)).then(
        () => null,
        (fault: unknown) => (fault instanceof ConnectorFault ? fault.message : 'The service did not answer in time.'),
      )
      return { ok: error === null, error }
    },
  )
}
