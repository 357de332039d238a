import { type MessagePort, parentPort } from 'node:worker_threads'
import { Registry } from 'prom-client'
import { type Collector, type CollectorOptions, startCollector } from '../../collector/collector.ts'
import { createLogger } from '../../core/log.ts'
import { steadyClock } from '../../core/steady-clock.ts'
import type { Inserter, InsertSettings, InsertTarget } from '../../core/store/database.ts'
import { connectCalls } from './calls.ts'

export type HostCalls = {
  insert(target: InsertTarget, chunks: Uint8Array[], settings?: InsertSettings): Promise<void>
}

type Given = Pick<CollectorOptions, 'settings' | 'secrets' | 'nodeId'>

const registry = new Registry()
let collector: Collector | undefined

const database: Inserter = { insert: (target, lines, settings) => host('insert', target, [lines].flat(), settings) }

const calls = {
  async start(given: Given): Promise<string> {
    const log = createLogger(given.settings.logLevel)
    collector = await startCollector({ ...given, database, registry, log, clock: steadyClock() })
    return collector.url
  },
  metrics: (): Promise<string> => registry.metrics(),
  stop: async (): Promise<void> => collector?.stop(),
}

export type WorkerCalls = typeof calls

const host = connectCalls<HostCalls>(parentPort as MessagePort, calls)
