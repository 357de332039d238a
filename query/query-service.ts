import { listen } from '../core/listen.ts'
import { startLoop } from '../core/loop.ts'
import type { ApiParts } from './api/api.ts'
import { buildQueryApp } from './api/app.ts'
import { sharedLease, soleLease } from './ledger/lease.ts'
import { sequencerMetrics } from './ledger/metrics.ts'
import { createRecorder } from './ledger/recorder.ts'
import { Sequencer } from './ledger/sequencer.ts'
import { createSink } from './sinks/kinds.ts'
import { SinkRunner } from './sinks/runner.ts'
import { addSinkMetrics } from './sinks/status.ts'

const STANDBY_MS = 200

export interface QueryService {
  url: string
  stop(): Promise<void>
}

export async function startQueryService(given: Omit<ApiParts, 'record'> & { nodeId: string }): Promise<QueryService> {
  const { settings, store, nodeId, registry, log, clock } = given
  const record = createRecorder(store.writes, nodeId, clock)
  const sinks = settings.config.sinks.map((config) => ({
    name: `The sink ${config.name}`,
    work: new SinkRunner(config, createSink(config, settings.config), {
      database: store.background,
      record,
      log,
      clock,
    }),
  }))
  addSinkMetrics(registry, store.background, settings.config.sinks, clock)
  const app = await buildQueryApp({ ...given, record })
  const url = await listen(app, settings.host, settings.queryPort, 'AUDIT_QUERY_PORT')

  const lease = store.embedded ? soleLease : sharedLease(store.sequencer, nodeId)
  const sequencer = new Sequencer({
    database: store.sequencer,
    lease,
    clock,
    metrics: sequencerMetrics(registry, clock),
  })
  // The node that sequences also does the other background work, which would only be repeated elsewhere.
  const loops = [
    startLoop({ name: 'The sequencer', log, pass: () => sequencer.pass() }),
    ...sinks.map(({ name, work }) =>
      startLoop({ name, log, pass: async (signal) => (sequencer.isActive ? work.pass(signal) : STANDBY_MS) }),
    ),
  ]

  return {
    url,
    async stop() {
      await Promise.all([app.close(), ...loops.map((loop) => loop.stop())])
      // If this fails, the lease runs out by itself.
      await lease.release().catch(() => {})
    },
  }
}
