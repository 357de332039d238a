import type { Logger } from '../log.ts'
import { startLoop } from '../loop.ts'
import type { Inserter } from '../store/database.ts'
import type { DrainChunk } from './backlog.ts'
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
  /** Drains as much as it can within `patienceMs`, and does not touch the journal afterwards. */
  stop(patienceMs: number): Promise<void>
}

const IDLE_MS = 25
const SHORTEST_INTERVAL_MS = 100
const LONGEST_INTERVAL_MS = 700

/** Moves the journal to ClickHouse, oldest first. One insert at a time keeps each stream in order. */
export function startDrain({ journal, database, setAside, log }: DrainOptions): Drain {
  let abandoned = false
  let intervalMs = 0
  async function drainChunk(): Promise<DrainChunk | null> {
    try {
      const chunk = await journal.backlog.read()
      if (!chunk) return null
      const notices = await insertPieces(chunk.pieces, database, setAside)
      chunk.markDrained()
      for (const notice of notices) notice.report()
      if (chunk.ignoredBytes > 0) {
        log.warn(
          { bytes: chunk.ignoredBytes },
          'skipped an unfinished write in the journal, which was never acknowledged',
        )
      }
      return chunk
    } finally {
      // This also runs after a failed insert. A failing disk leaves empty segment files, which would otherwise pile up
      // while ClickHouse is down.
      if (!abandoned) await journal.free()
    }
  }

  const loop = startLoop({
    name: 'the drain to ClickHouse',
    log,
    async pass() {
      const startedAt = performance.now()
      const chunk = await drainChunk()
      // Each insert costs ClickHouse a new part and several fsyncs, so while rows keep arriving the interval grows,
      // which gives fewer and larger inserts.
      intervalMs = chunk ? Math.min(LONGEST_INTERVAL_MS, intervalMs + SHORTEST_INTERVAL_MS) : 0
      if (!chunk) return IDLE_MS
      return chunk.isFull ? 0 : Math.max(0, intervalMs - (performance.now() - startedAt))
    },
  })

  async function drainRest(): Promise<void> {
    await loop.stop()
    while (!abandoned && (await drainChunk()));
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
