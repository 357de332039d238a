import { listen } from '../core/listen.ts'
import { startLoop } from '../core/loop.ts'
import type { ApiParts } from './api/api.ts'
import { buildQueryApp } from './api/app.ts'
import { sharedLease, soleLease } from './ledger/lease.ts'
import { sequencerMetrics } from './ledger/metrics.ts'
import { createRecorder } from './ledger/recorder.ts'
import { Sequencer } from './ledger/sequencer.ts'

export interface QueryService {
  url: string
  stop(): Promise<void>
}

export async function startQueryService(given: Omit<ApiParts, 'record'> & { nodeId: string }): Promise<QueryService> {
  const { settings, store, nodeId, registry, log, clock } = given
  const app = await buildQueryApp({ ...given, record: createRecorder(store.writes, nodeId, clock) })
  const url = await listen(app, settings.host, settings.queryPort, 'AUDIT_QUERY_PORT')

  const lease = store.embedded ? soleLease : sharedLease(store.sequencer, nodeId)
  const sequencer = new Sequencer({
    database: store.sequencer,
    lease,
    clock,
    metrics: sequencerMetrics(registry, clock),
  })
  const sequencing = startLoop({ name: 'The sequencer', log, pass: () => sequencer.pass() })

  return {
    url,
    async stop() {
      await Promise.all([app.close(), sequencing.stop()])
      // If this fails, the lease runs out by itself.
      await lease.release().catch(() => {})
    },
  }
}
