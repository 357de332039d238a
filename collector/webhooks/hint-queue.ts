import { setTimeout as sleep } from 'node:timers/promises'
import { type Clock, SECOND } from '../../core/clock.ts'
import type { Logger } from '../../core/log.ts'
import { leaveHint } from '../../core/store/connector-hints.ts'
import type { Inserter } from '../../core/store/database.ts'

const MAX_WAITING = 10_000
const RETRY_MS = 2 * SECOND

/**
 * Passes one connector's hints to ClickHouse in the background, one at a time, so that no reply waits for it. They are
 * kept in memory only, since the connector's next round finds what a lost hint pointed to.
 */
export class HintQueue {
  readonly #connector: string
  readonly #parts: { database: Inserter; log: Logger; clock: Clock }
  readonly #waiting = new Set<string>()
  readonly #stopping = new AbortController()
  #isWriting = false

  constructor(connector: string, parts: { database: Inserter; log: Logger; clock: Clock }) {
    this.#connector = connector
    this.#parts = parts
  }

  add(hint: string): void {
    if (this.#waiting.size < MAX_WAITING) this.#waiting.add(hint)
    if (!this.#isWriting) void this.#write()
  }

  stop(): void {
    this.#stopping.abort()
  }

  async #write(): Promise<void> {
    const { database, log, clock } = this.#parts
    const { signal } = this.#stopping
    let hasWarned = false
    this.#isWriting = true
    // A set's iterator also visits what is added meanwhile.
    for (const hint of this.#waiting) {
      if (signal.aborted) break
      this.#waiting.delete(hint)
      try {
        await leaveHint(database, this.#connector, hint, clock())
      } catch (err) {
        if (!hasWarned) log.warn({ err, connector: this.#connector }, "A webhook's hint waits for ClickHouse")
        hasWarned = true
        this.#waiting.add(hint)
        await sleep(RETRY_MS, undefined, { signal }).catch(() => undefined)
      }
    }
    this.#isWriting = false
  }
}
