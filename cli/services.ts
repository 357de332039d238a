import { setTimeout as sleep } from 'node:timers/promises'
import { collectDefaultMetrics, Registry } from 'prom-client'
import { type Collector, startCollector } from '../collector/collector.ts'
import type { Clock } from '../core/clock.ts'
import { claimDataDirectory } from '../core/data-directory.ts'
import { PlainError } from '../core/errors.ts'
import { createLogger, type Logger } from '../core/log.ts'
import type { Reader } from '../core/settings/config-file.ts'
import type { Settings } from '../core/settings/environment.ts'
import { ensureSecrets, type Secrets } from '../core/settings/secrets.ts'
import { steadyClock } from '../core/steady-clock.ts'
import { StoreError } from '../core/store/database.ts'
import { openStore, type Store } from '../core/store/store.ts'
import { startCollectorThread } from './thread/collector-thread.ts'

export type Role = Exclude<Reader, 'command'>

export interface Services {
  collectorUrl: string | undefined
  queryUrl: string | undefined
  secrets: Secrets
  /** Resolves if ClickHouse refuses this process after the start. The caller then stops the services. */
  refused: Promise<PlainError>
  stop(): Promise<void>
}

const FIRST_CONTACT_MS = 3000
const STOP_STEP_MS = 8000

/** Wires the services of one process together. If one cannot start, those before it are stopped again. */
export async function startServices(settings: Settings, role: Role, ownClock?: Clock): Promise<Services> {
  if (role !== 'all' && !settings.clickhouseUrl) {
    throw new PlainError(`The role ${role} needs a ClickHouse server; set AUDIT_CLICKHOUSE_URL or use --role all.`)
  }
  const log = createLogger(settings.logLevel)
  const undo: (() => unknown)[] = []
  // A step that hangs on an unresponsive server is abandoned after a timeout. Closing the store then aborts its
  // request.
  const stop = async (): Promise<void> => {
    for (const step of undo.splice(0).reverse()) await within(STOP_STEP_MS, step())
  }

  try {
    const { nodeId, release } = await claimDataDirectory(settings.dataDir)
    undo.push(release)
    const secrets = await ensureSecrets(settings)
    const store = await openStore(settings)
    undo.push(store.close)
    await firstContact(store, log)

    const registry = new Registry()
    collectDefaultMetrics({ register: registry })
    // The collector starts last, so once it answers, every port is listening. The query service starts earlier and uses
    // this flag to delay reporting ready.
    let allPortsListen = false
    const parts = { settings, secrets, nodeId, log, clock: ownClock ?? steadyClock(), registry }
    let collector: (Collector & { metrics?(): Promise<string> }) | undefined
    const metricsText = async (): Promise<string> => (await registry.metrics()) + ((await collector?.metrics?.()) ?? '')
    const queryParts = { ...parts, store, metricsText, allPortsListen: () => allPortsListen }
    const query =
      role === 'collector' ? undefined : await (await import('../query/query-service.ts')).startQueryService(queryParts)
    if (query) undo.push(query.stop)
    // A custom clock is a function and cannot be passed to a worker, so with one the collector stays on this thread.
    const start = role === 'all' && !ownClock ? startCollectorThread : startCollector
    if (role !== 'query') collector = await start({ ...parts, database: store.writes })
    if (collector) undo.push(collector.stop)
    allPortsListen = true

    const urls = { collectorUrl: collector?.url, queryUrl: query?.url }
    log.info({ role, node: nodeId, store: store.embedded ? 'embedded' : 'server', ...urls }, 'Started')
    return { ...urls, secrets, refused: store.refused, stop }
  } catch (error) {
    await stop()
    throw error
  }
}

/**
 * An unreachable server may come back, so the service starts without it. A refusal, such as an old version or a
 * missing right, will not fix itself. It is no StoreError, and stops the start.
 */
async function firstContact(store: Store, log: Logger): Promise<void> {
  if (store.embedded) return store.prepare()
  try {
    await within(FIRST_CONTACT_MS, store.prepare())
  } catch (err) {
    if (!(err instanceof StoreError)) throw err
    log.warn({ err }, 'Starting without ClickHouse; records wait in the journal until it answers')
  }
}

async function within(milliseconds: number, work: unknown): Promise<void> {
  const done = new AbortController()
  await Promise.race([work, sleep(milliseconds, undefined, done)]).finally(() => done.abort())
}
