import type { Logger } from '../log.ts'
import { startLoop } from '../loop.ts'
import type { Inserter } from '../store/database.ts'
import type { Batch } from './backlog.ts'
import { insertPieces } from './insert.ts'
import type { Journal } from './journal.ts'
import type { SetAside } from './set-aside.ts'

export interface DrainOptions {
  journal: Journal
  database: Inserter
  setAside: SetAside
  log: Logger
}

export interface Drain {
  /** Drains what it can in the time given, and leaves the journal alone from then on. */
  stop(patienceMs: number): Promise<void>
}

const IDLE_MS = 25
const SHORTEST_INTERVAL_MS = 100
const LONGEST_INTERVAL_MS = 700

/** Moves the journal to ClickHouse, oldest first. One insert at a time keeps each stream in order. */
export function startDrain({ journal, database, setAside, log }: DrainOptions): Drain {
  let abandoned = false
  let intervalMs = 0
  async function drainBatch(): Promise<Batch | null> {
    try {
      const batch = await journal.backlog.read()
      if (!batch) return null
      const notices = await insertPieces(batch.pieces, database, setAside)
      batch.markDrained()
      for (const notice of notices) notice.report()
      if (batch.ignoredBytes > 0) {
        log.warn(
          { bytes: batch.ignoredBytes },
          'skipped an unfinished write in the journal, which was never acknowledged',
        )
      }
      return batch
    } finally {
      // Also after a failure, so that the empty files that a failing disk leaves do not pile up during an outage.
      if (!abandoned) await journal.free()
    }
  }

  const loop = startLoop({
    name: 'the drain to ClickHouse',
    log,
    async pass() {
      const startedAt = performance.now()
      const batch = await drainBatch()
      // Each insert costs ClickHouse a part and several fsyncs, so the longer rows keep coming, the longer we gather.
      intervalMs = batch ? Math.min(LONGEST_INTERVAL_MS, intervalMs + SHORTEST_INTERVAL_MS) : 0
      if (!batch) return IDLE_MS
      return batch.isFull ? 0 : Math.max(0, intervalMs - (performance.now() - startedAt))
    },
  })

  async function drainRest(): Promise<void> {
    await loop.stop()
    while (!abandoned && (await drainBatch()));
  }

  return {
    async stop(patienceMs) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, patienceMs)
        drainRest()
          .catch((err: unknown) => log.warn({ err }, 'the last drain failed'))
          .finally(() => {
            clearTimeout(timer)
            resolve()
          })
      })
      abandoned = true
      const bytes = journal.backlog.bytes()
      if (bytes > 0) log.warn({ bytes }, 'records stay in the journal until the next start')
    },
  }
}
