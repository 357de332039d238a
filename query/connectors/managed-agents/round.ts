import { type Clock, SECOND } from '../../../core/clock.ts'
import type { ConnectorConfig } from '../../../core/settings/connectors-config.ts'
import type { Database } from '../../../core/store/database.ts'
import { ConnectorFault, type ConnectorParts, type OnProgress, unlessGone } from '../connector.ts'
import type { Outbox } from '../outbox.ts'
import type { Api, Call } from './api.ts'
import type { Upstream } from './upstream.ts'

/** After this many failures in a row, we check whether the whole service is away. */
const FAILURES_BEFORE_PING = 3
/** A backlog gets at least this long in a round, so that listing does not take most of a backfill's time. */
const LEAST_BACKLOG_MS = 10 * SECOND
const PROGRESS_EVERY_MS = 3 * SECOND

/** When a store or a vault was last looked into. Zero means that it has changed or been used since. */
export type Visit = { at: number; is_gone?: true }
export const visitsOf = (kind: string): string => `visit-${kind}`

export type Task = () => Promise<void>

/** What the parts of one round, or of one answer to webhooks, share. */
export class Round {
  readonly api: Api
  readonly config: ConnectorConfig
  readonly database: Database
  readonly outbox: Outbox
  readonly clock: Clock
  readonly signal: AbortSignal
  fault: ConnectorFault | undefined
  sessions = 0
  waiting = 0
  readonly #onProgress: OnProgress | undefined
  readonly #retrieved = new Map<string, Promise<Upstream | undefined>>()
  #failuresInARow = 0

  constructor(api: Api, parts: ConnectorParts, signal: AbortSignal, onProgress?: OnProgress) {
    this.#onProgress = onProgress
    this.api = api
    this.config = parts.config
    this.database = parts.database
    this.outbox = parts.outbox
    this.clock = parts.clock
    this.signal = signal
  }

  /** An object that many sessions share is fetched once in a round. Undefined if it is gone, or the key may not read it. */
  retrieve(what: string, id: string, call: Call): Promise<Upstream | undefined> {
    const known =
      this.#retrieved.get(id) ??
      unlessGone(this.api.get(what, call, this.signal)).catch((error: unknown) => {
        if (!(error instanceof ConnectorFault) || error.kind !== 'denied') throw error
        this.fault ??= error
        return undefined
      })
    this.#retrieved.set(id, known)
    return known
  }

  /** Makes a store or a vault due for a look at what it holds. */
  markDue(kind: string, id: string): void {
    this.outbox.mark(visitsOf(kind), id, { at: 0 } satisfies Visit)
  }

  /** One item that cannot be read must not keep the others from being read. The next round tries it again. */
  async attempt(task: Task): Promise<void> {
    try {
      await task()
      this.#failuresInARow = 0
    } catch (error) {
      if (!(error instanceof ConnectorFault) || error.kind === 'outage' || error.kind === 'refused') throw error
      this.fault ??= error
      if (++this.#failuresInARow % FAILURES_BEFORE_PING === 0) await this.api.ping(this.signal)
    }
    await this.outbox.saveIfDue(this.signal)
  }

  /** Works on a backlog for about one round's time, so that what is happening now never waits for all of it. */
  async workOff(backlog: Task[]): Promise<void> {
    const until = performance.now() + Math.max(LEAST_BACKLOG_MS, this.config.every_seconds * SECOND)
    let [left, reportAt] = [backlog.length, performance.now() + PROGRESS_EVERY_MS]
    for (const task of backlog) {
      if (performance.now() >= until) break
      await this.attempt(task)
      left--
      if (performance.now() < reportAt) continue
      await this.#onProgress?.({ sessions: this.sessions, waiting: this.waiting + left })
      reportAt = performance.now() + PROGRESS_EVERY_MS
    }
    this.waiting += left
  }

  /** Of things that show no sign of a change, the few whose turn it is: about one for every three seconds. */
  nextInTurn<Item>(items: Item[], readAt: (item: Item) => number, atLeast = 1): Item[] {
    const count = Math.max(atLeast, Math.floor(this.config.every_seconds / 3))
    return items.toSorted((a, b) => readAt(a) - readAt(b)).slice(0, count)
  }
}
