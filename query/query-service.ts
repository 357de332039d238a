import { listen } from '../core/listen.ts'
import { startLoop } from '../core/loop.ts'
import type { ApiParts } from './api/api.ts'
import { buildQueryApp } from './api/app.ts'
import { startConnectors } from './connectors/start.ts'
import { Notary } from './evidence/notary.ts'
import { ensureSigningKey } from './evidence/signing-key.ts'
import { Detector } from './findings/detector.ts'
import { checkPatterns } from './findings/text-scan.ts'
import { Retention } from './governance/retention.ts'
import { startNodeJournal } from './ledger/node-journal.ts'
import { createRecorder } from './ledger/recorder.ts'
import { sharedLease, soleLease } from './sequencer/lease.ts'
import { sequencerMetrics } from './sequencer/metrics.ts'
import { Sequencer } from './sequencer/sequencer.ts'
import { createSink } from './sinks/kinds.ts'
import { SinkRunner } from './sinks/runner.ts'
import { addSinkMetrics } from './sinks/status.ts'
import { Supervisor } from './supervision/supervisor.ts'
import { upkeep, type Work } from './upkeep.ts'

const STANDBY_MS = 200

export interface QueryService {
  url: string
  stop(): Promise<void>
}

export async function startQueryService(
  given: Omit<ApiParts, 'record' | 'accesses' | 'connectors' | 'notary' | 'retention'> & { nodeId: string },
): Promise<QueryService> {
  const { settings, store, nodeId, registry, log, clock } = given
  const { config } = settings
  await ensureSigningKey(settings)
  await checkPatterns(store.reads, config.detections.custom)
  const database = store.background
  const accesses = await startNodeJournal('access', store.writes, given)
  const record = createRecorder(store.writes, accesses, nodeId, clock)
  const notary = new Notary(database, settings, record, clock)
  const retention = new Retention(database, record, config.retention, clock)
  const sinks = config.sinks.map((sink): Work => {
    const runner = new SinkRunner(sink, createSink(sink, config), { database, record, log, clock })
    return { name: `The sink ${sink.name}`, pass: (signal) => runner.pass(signal) }
  })
  addSinkMetrics(registry, database, config.sinks, clock)
  const connectors = await startConnectors({ ...given, database, record }).catch(async (error: unknown) => {
    await accesses.stop()
    throw error
  })
  const closeJournals = (): Promise<unknown> => Promise.all([accesses.stop(), connectors.stop()])
  const { app, url } = await buildQueryApp({ ...given, record, accesses, connectors, notary, retention })
    .then(async (app) => ({ app, url: await listen(app, settings.host, settings.queryPort, 'AUDIT_QUERY_PORT') }))
    .catch(async (error: unknown) => {
      await closeJournals()
      throw error
    })

  const lease = store.embedded ? soleLease : sharedLease(store.sequencer, nodeId)
  const metrics = sequencerMetrics(registry, clock, () => notary.signedAt)
  const sequencer = new Sequencer({
    database: store.sequencer,
    lease,
    clock,
    metrics,
    detector: new Detector(config.detections, log),
    supervisor: new Supervisor(config.supervision),
  })
  // The node that sequences also does the other background work, which would only be repeated elsewhere.
  const work = [
    { name: 'Signing checkpoints', pass: () => notary.pass() },
    ...sinks,
    ...[...connectors.byName].map(
      ([name, { runner }]): Work => ({ name: `The connector ${name}`, pass: (signal) => runner.pass(signal) }),
    ),
    ...upkeep({ database, record, retention, settings, registry, log, clock }),
  ]
  const sequencing = startLoop({ name: 'The sequencer', log, pass: () => sequencer.pass() })
  store.onArrival(() => {
    if (sequencer.isQuiet) sequencing.wake()
  })
  const loops = [
    sequencing,
    ...work.map(({ name, pass }) =>
      startLoop({ name, log, pass: async (signal) => (sequencer.isActive ? pass(signal) : STANDBY_MS) }),
    ),
  ]

  return {
    url,
    async stop() {
      await Promise.all([app.close(), ...loops.map((loop) => loop.stop())])
      await closeJournals()
      // If this fails, the lease runs out by itself.
      await lease.release().catch(() => {})
    },
  }
}
