import { type Clock, MINUTE, rfc3339, SECOND } from '../../core/clock.ts'
import type { Logger } from '../../core/log.ts'
import type { Actor } from '../../core/model/event.ts'
import type { SinkConfig } from '../../core/settings/sinks-config.ts'
import type { Database } from '../../core/store/database.ts'
import { type FeedEvent, hasContent, readFeed } from '../feed/feed.ts'
import { maskIf } from '../findings/masking/masking.ts'
import { readFeedBounds } from '../ledger/bounds.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { type Settle, sendInPayloads } from './payloads.ts'
import {
  HEALTHY,
  readCursor,
  readHealth,
  readUndelivered,
  type SinkCursor,
  type SinkHealth,
  saveCursor,
  saveHealth,
  saveUndelivered,
  type UndeliveredEvent,
} from './repository.ts'
import { type Sink, SinkFault } from './sink.ts'
import { refusalOf, testEvent } from './test-event.ts'

export interface RunnerParts {
  database: Database
  record: Recorder
  log: Logger
  clock: Clock
}

const IDLE_MS = 500
const FIRST_BACKOFF_MS = 200
const MAX_BACKOFF_MS = 30 * SECOND
const STRAINED_MS = 2 * SECOND
const ACCESS_EVERY_MS = 10 * MINUTE

/** Feeds one sink from its cursor. The cursor moves only past events that were delivered or set aside. */
export class SinkRunner {
  readonly #config: SinkConfig
  readonly #sink: Sink
  readonly #parts: RunnerParts
  /** Events beyond the cursor that are already settled, so that a retry does not repeat them. */
  readonly #settled = new Set<number>()
  #epoch = 0
  #failures = 0
  #refusesEverything = false
  #health: SinkHealth | undefined
  #accessRecordedAt = Number.NEGATIVE_INFINITY

  constructor(config: SinkConfig, sink: Sink, parts: RunnerParts) {
    this.#config = config
    this.#sink = sink
    this.#parts = { ...parts, log: parts.log.child({ sink: config.name }) }
  }

  /** Sends one page, and returns the milliseconds to wait before the next. */
  async pass(signal: AbortSignal): Promise<number> {
    const cursor = await readCursor(this.#parts.database, this.#config.name)
    if (cursor.epoch !== this.#epoch) this.#settled.clear()
    this.#epoch = cursor.epoch
    try {
      const wait = await (cursor.resend_after === null ? this.#advance(cursor, signal) : this.#resend(cursor, signal))
      this.#failures = 0
      await this.#report(HEALTHY)
      return wait
    } catch (fault) {
      if (!(fault instanceof SinkFault) || signal.aborted) throw fault
      const state = fault.kind === 'persistent' || this.#health?.state === 'paused' ? 'paused' : 'retrying'
      await this.#report({ state, error: fault.message, since: null })
      // A paused sink still retries occasionally, because a permission may be granted at the receiver without notice.
      const backoff = state === 'paused' ? MAX_BACKOFF_MS : FIRST_BACKOFF_MS * 2 ** this.#failures++
      return Math.max(fault.retryAfterMs, Math.min(backoff, MAX_BACKOFF_MS) * (0.75 + Math.random() / 4))
    }
  }

  async #advance(cursor: SinkCursor, signal: AbortSignal): Promise<number> {
    const { database } = this.#parts
    const { name, types, content, max_events } = this.#config
    const { sequence: through, expired } = await readFeedBounds(database)
    if (cursor.sequence < expired) {
      const lost = `${cursor.sequence + 1} to ${expired}`
      throw new SinkFault(
        'persistent',
        `Retention removed events ${lost} before they were sent; rewind the sink to continue.`,
      )
    }
    if (cursor.sequence >= through) return IDLE_MS
    const page = await readFeed(database, {
      after: cursor.sequence,
      through,
      types,
      withContent: content !== false,
      mask: maskIf(content === 'masked'),
      limit: max_events,
    })
    const isStrained = await this.#send(page.events, max_events, false, signal)
    await saveCursor(database, name, { ...cursor, sequence: page.reached })
    this.#settled.clear()
    if (isStrained) return STRAINED_MS
    return page.hasMore ? 0 : IDLE_MS
  }

  async #resend(cursor: SinkCursor, signal: AbortSignal): Promise<number> {
    const { database } = this.#parts
    const { name, content, max_events } = this.#config
    const after = cursor.resend_after ?? 0
    const sequences = (await readUndelivered(database, name, after, max_events)).map(({ sequence }) => sequence)
    const through = sequences.at(-1) ?? after
    const page = await readFeed(database, {
      after,
      through,
      sequences,
      withContent: content !== false,
      mask: maskIf(content === 'masked'),
      limit: max_events,
    })
    await this.#send(page.events, this.#sink.rejectsWholePayloads ? 1 : max_events, true, signal)
    await saveCursor(database, name, { ...cursor, resend_after: sequences.length > 0 ? page.reached : null })
    this.#settled.clear()
    return 0
  }

  async #send(page: FeedEvent[], max_events: number, isResend: boolean, signal: AbortSignal): Promise<boolean> {
    const { database, clock, log } = this.#parts
    const { name, max_bytes } = this.#config
    const events = page.filter(({ sequence }) => !this.#settled.has(sequence))
    // A refused payload can still cost the receiver, by filling a failure store, so retry with the test event alone.
    if (this.#refusesEverything) await this.#checkReceiver(signal)
    if (events.some(hasContent)) await this.#recordAccess(events[0]?.sequence ?? 0)
    const settle: Settle = async (delivered, refused) => {
      const at = rfc3339(clock())
      const changes: [number, UndeliveredEvent | null][] = [
        ...refused.map(([{ sequence, id }, reason]): [number, UndeliveredEvent] => [
          sequence,
          { sequence, event_id: id, reason, at },
        ]),
        ...(isResend ? delivered : []).map(({ sequence }): [number, null] => [sequence, null]),
      ]
      if (changes.length > 0) await saveUndelivered(database, name, changes, clock())
      if (refused[0]) log.warn({ events: refused.length, reason: refused[0][1] }, 'The sink set events aside')
      for (const { sequence } of [...delivered, ...refused.map(([event]) => event)]) this.#settled.add(sequence)
      if (delivered.length > 0) this.#failures = 0
    }
    return sendInPayloads(
      this.#sink,
      events,
      { max_events, max_bytes },
      settle,
      () => this.#checkReceiver(signal),
      signal,
    )
  }

  async #checkReceiver(signal: AbortSignal): Promise<void> {
    const refusal = await refusalOf(this.#sink, testEvent(this.#actor, this.#parts.clock()), signal)
    this.#refusesEverything = refusal !== undefined
    if (refusal)
      throw new SinkFault('persistent', `The receiver refuses even a test event; check its settings. ${refusal}`)
  }

  /**
   * Records that content was exported. An access event for every payload would double a quiet feed, so one event covers
   * the next `ACCESS_EVERY_MS`.
   */
  async #recordAccess(first_sequence: number): Promise<void> {
    const { record, clock } = this.#parts
    if (clock() - this.#accessRecordedAt < ACCESS_EVERY_MS) return
    await record({
      type: 'access',
      action: 'export_to_sink',
      actor: this.#actor,
      with_content: true,
      masked: this.#config.content === 'masked',
      details: { first_sequence },
    })
    this.#accessRecordedAt = clock()
  }

  get #actor(): Actor {
    return { kind: 'sink', id: null, name: this.#config.name, user: null, address: null }
  }

  async #report({ state, error }: SinkHealth): Promise<void> {
    const { database, record, log, clock } = this.#parts
    const before = this.#health ?? (await readHealth(database, this.#config.name))
    this.#health = before
    if (state === 'paused') log.error({ error }, 'The sink is paused, and delivers nothing until this is fixed')
    if (before.state === state && before.error === error) return
    if (state === 'retrying') log.warn({ error }, 'The sink failed and will keep trying')
    if (state === 'running') log.info('The sink is working again')
    if ((before.state === 'paused') !== (state === 'paused')) {
      const action = state === 'paused' ? 'sink_paused' : 'sink_resumed'
      await record({ type: 'admin', action, actor: this.#actor, details: { error } })
    }
    const health = { state, error, since: before.state === state ? before.since : rfc3339(clock()) }
    await saveHealth(database, this.#config.name, health, clock())
    this.#health = health
  }
}
