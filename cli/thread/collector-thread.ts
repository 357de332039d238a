import { Worker } from 'node:worker_threads'
import type { Collector, CollectorOptions } from '../../collector/collector.ts'
import { connectCalls } from './calls.ts'
import type { HostCalls, WorkerCalls } from './collector-worker.ts'

/**
 * Runs the collector on its own thread, so that sequencing, searches and exports never delay its replies. The database
 * stays on this thread, because the embedded engine cannot be used from two threads.
 */
export async function startCollectorThread({
  settings,
  secrets,
  nodeId,
  database,
}: CollectorOptions): Promise<Collector & { metrics(): Promise<string> }> {
  // An error that escapes the worker is thrown here too, and ends the process as it would without threads.
  // Each collection of young objects copies all requests in flight. With more room for them, there are fewer collections.
  const resourceLimits = { maxYoungGenerationSizeMb: 192 }
  const worker = new Worker(new URL('collector-worker.js', import.meta.url), { resourceLimits })
  const call = connectCalls<WorkerCalls>(worker, {
    insert: (target, chunks, insertSettings) => {
      const lines = chunks.map(({ buffer, byteOffset, length }) => Buffer.from(buffer, byteOffset, length))
      return database.insert(target, lines, insertSettings)
    },
  } satisfies HostCalls)
  try {
    const url = await call('start', { settings: { ...settings, signingKey: undefined }, secrets, nodeId })
    return { url, metrics: () => call('metrics'), stop: () => call('stop').finally(() => worker.terminate()) }
  } catch (error) {
    await worker.terminate()
    throw error
  }
}
