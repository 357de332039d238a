import { type Clock, MINUTE, SECOND } from '../../core/clock.ts'
import type { Logger } from '../../core/log.ts'
import type { ConnectorConfig } from '../../core/settings/connectors-config.ts'
import { clearHints, readHints } from '../../core/store/connector-hints.ts'
import type { Database } from '../../core/store/database.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { type Connector, ConnectorFault } from './connector.ts'
import type { Outbox } from './outbox.ts'
import { type Health, readHealth, saveHealth } from './status.ts'

export interface RunnerParts {
  config: ConnectorConfig
  connector: Connector
  outbox: Outbox
  database: Database
  record: Recorder
  log: Logger
  clock: Clock
}

const HINTS_EVERY_MS = SECOND
const LONGEST_WAIT_MS = 5 * MINUTE
/** A paused connector still tries now and then, since a proxy or a key can be mended without a restart. */
const PAUSED_ROUNDS = 5
const OWN_FAULT = new ConnectorFault('outage', "What was read could not be stored; the service's log has the cause.")

/** Decides when a connector runs, and keeps its state where every node can see it. */
export class ConnectorRunner {
  readonly #parts: RunnerParts
  #dueAt = 0
  #failures = 0

  constructor(parts: RunnerParts) {
    this.#parts = parts
  }

  /** Returns the milliseconds until the next pass. */
  async pass(signal: AbortSignal): Promise<number> {
    const { config, database, outbox, clock } = this.#parts
    const isDue = performance.now() >= this.#dueAt
    if (!isDue && this.#failures > 0) return HINTS_EVERY_MS
    const hints = await readHints(database, config.name)
    if (!isDue && hints.length === 0) return Math.min(HINTS_EVERY_MS, this.#dueAt - performance.now())

    const health = await readHealth(database, config.name, clock())
    if (clock() < health.not_before) return HINTS_EVERY_MS
    if (health.state === 'starting') await saveHealth(database, config.name, health)
    try {
      const ids = hints.map(({ id }) => id)
      if (ids.length > 0) await this.#parts.connector.follow(ids, signal)
      await outbox.save(signal)
      await clearHints(database, config.name, hints)
      if (isDue) await this.#round(health, signal)
      this.#failures = 0
    } catch (error) {
      if (signal.aborted) throw error
      await this.#backOff(health, error instanceof ConnectorFault ? error : OWN_FAULT)
      if (!(error instanceof ConnectorFault)) throw error
      await outbox.save(signal)
    }
    return 0
  }

  async #round(health: Health, signal: AbortSignal): Promise<void> {
    const { config, connector, outbox, database, clock } = this.#parts
    const [started, nextRound] = [clock(), performance.now() + config.every_seconds * SECOND]
    const { sessions, waiting, fault } = await connector.round(signal, (progress) =>
      saveHealth(database, config.name, { ...health, ...progress, state: 'backfilling' }),
    )
    await outbox.save(signal)
    const state = fault ? 'retrying' : waiting > 0 ? 'backfilling' : 'running'
    const caught_up = state === 'running' ? started : health.caught_up
    await this.#report(health, { ...health, state, error: fault?.message ?? null, sessions, waiting, caught_up })
    this.#dueAt = state === 'backfilling' ? 0 : nextRound
  }

  async #backOff(health: Health, { kind, message, waitMs }: ConnectorFault): Promise<void> {
    const { config, clock } = this.#parts
    const isPaused = health.state === 'paused' || (kind !== 'outage' && kind !== 'item')
    const backOffMs = isPaused ? PAUSED_ROUNDS * config.every_seconds * SECOND : SECOND * 2 ** this.#failures
    this.#failures++
    this.#dueAt = performance.now() + Math.min(LONGEST_WAIT_MS, backOffMs)
    const state = isPaused ? 'paused' : 'retrying'
    await this.#report(health, { ...health, state, error: message, not_before: waitMs && clock() + waitMs })
  }

  /** A pause and its end are events too, so that a SIEM learns of them. */
  async #report(before: Health, health: Health): Promise<void> {
    const { config, database, record, log } = this.#parts
    const { state, error, sessions, waiting } = health
    const connector = config.name
    if (state === 'paused') log.error({ connector }, `The connector is paused. ${error}`)
    else if (error && error !== before.error) log.warn({ connector }, `The connector will try again. ${error}`)
    else if (state === 'backfilling') log.info({ connector, sessions, waiting }, 'The connector is catching up')
    else if (state !== before.state) log.info({ connector, sessions }, 'The connector has caught up')
    if ((state === 'paused') !== (before.state === 'paused')) {
      const action = state === 'paused' ? 'connector_paused' : 'connector_resumed'
      await record({ type: 'admin', action, actor: null, details: { connector, error } })
    }
    await saveHealth(database, connector, health)
  }
}
