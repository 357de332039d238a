import { join } from 'node:path'
import type { FastifyInstance } from 'fastify'
import type { Registry } from 'prom-client'
import { type Clock, rfc3339, SECOND } from '../core/clock.ts'
import { startDrain } from '../core/journal/drain.ts'
import { diskFiles } from '../core/journal/files.ts'
import { openJournal } from '../core/journal/journal.ts'
import { createSetAside } from '../core/journal/set-aside.ts'
import { listen } from '../core/listen.ts'
import type { Logger } from '../core/log.ts'
import { startLoop } from '../core/loop.ts'
import type { Settings } from '../core/settings/environment.ts'
import type { Secrets } from '../core/settings/secrets.ts'
import type { Inserter } from '../core/store/database.ts'
import { HEARTBEAT_MS, saveHeartbeat } from '../core/store/heartbeats.ts'
import { buildCollectorApp } from './app.ts'
import { collectorMetrics } from './metrics.ts'

export interface CollectorOptions {
  settings: Settings
  secrets: Secrets
  nodeId: string
  database: Inserter
  log: Logger
  clock: Clock
  registry: Registry
}

export interface Collector {
  url: string
  /** Finishes the requests under way and tries a last drain. What is left stays in the journal for the next run. */
  stop(): Promise<void>
}

const LAST_REQUESTS_MS = 4 * SECOND
const LAST_DRAIN_MS = 3 * SECOND

export async function startCollector(options: CollectorOptions): Promise<Collector> {
  const { settings, nodeId, database, log, clock, registry } = options
  const journal = await openJournal({
    directory: join(settings.dataDir, 'journal'),
    maxBytes: settings.journalMaxBytes,
    files: diskFiles,
    nodeId,
    log,
    clock,
  })
  let app: FastifyInstance | undefined
  try {
    const metrics = collectorMetrics(registry, journal, clock)
    app = await buildCollectorApp({ ...options, journal, metrics })
    const listening = app
    const url = await listen(app, settings.host, settings.collectorPort, 'AUDIT_COLLECTOR_PORT')
    const setAside = createSetAside({ directory: join(settings.dataDir, 'set-aside'), nodeId, metrics, log, clock })
    const drain = startDrain({ journal, database, setAside, log })
    const heartbeat = startLoop({
      name: 'the heartbeat',
      log,
      maxBackoffMs: HEARTBEAT_MS,
      async pass() {
        const own = {
          node: nodeId,
          url: settings.publicUrl ?? url,
          bootstrap: listening.hasRoute({ method: 'GET', url: '/bootstrap' }),
        }
        const oldest = journal.backlog.waitingSince()
        const journalState = {
          journal_bytes: journal.backlog.bytes(),
          journal_limit_bytes: journal.maxBytes,
          waiting_since: oldest === undefined ? null : rfc3339(oldest),
        }
        await saveHeartbeat(database, { ...own, at: rfc3339(clock()), ...journalState })
        return HEARTBEAT_MS
      },
    })
    return {
      url,
      async stop() {
        // Not awaited, because a heartbeat stuck on a hung server would use up the time for the last drain.
        void heartbeat.stop()
        await closeServer(listening)
        await journal.close()
        await drain.stop(LAST_DRAIN_MS)
      },
    }
  } catch (error) {
    await app?.close()
    await journal.close()
    throw error
  }
}

/**
 * Closes idle connections repeatedly, because one that becomes idle after the close began would otherwise delay it for
 * the whole keep-alive time.
 */
async function closeServer(app: FastifyInstance): Promise<void> {
  const idle = setInterval(() => app.server.closeIdleConnections(), 50)
  const stalled = setTimeout(() => app.server.closeAllConnections(), LAST_REQUESTS_MS)
  try {
    await app.close()
  } finally {
    clearInterval(idle)
    clearTimeout(stalled)
  }
}
