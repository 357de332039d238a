import { type Clock, type ClockStep, DAY, HOUR, MINUTE, rfc3339 } from '../../core/clock.ts'
import type { Actor } from '../../core/model/event.ts'
import type { RetentionConfig } from '../../core/settings/evidence-config.ts'
import { BELIEVE_AFTER_MS } from '../../core/steady-clock.ts'
import type { Database } from '../../core/store/database.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { finishExpiry } from './expired-metadata.ts'
import { countDue, type RetentionPlan, type RunTime, readScope } from './retention-plan.ts'
import { RetentionRun } from './retention-run.ts'

/** Removes what has outlived its period. Each removal is in the ledger before it happens. */
export class Retention {
  readonly #database: Database
  readonly #record: Recorder
  readonly #config: RetentionConfig
  readonly #clock: Clock
  #running: Promise<unknown> = Promise.resolve()
  #lastRun: RetentionRun | undefined

  constructor(database: Database, record: Recorder, config: RetentionConfig, clock: Clock) {
    this.#database = database
    this.#record = record
    this.#config = config
    this.#clock = clock
  }

  /** Why scheduled runs must wait, if they must. */
  get waiting(): string | null {
    const step = this.#clock.step?.()
    return step ? describeStep(step) : null
  }

  /** What a run would remove now. */
  async plan(): Promise<RetentionPlan> {
    const scope = await readScope(this.#database, this.#config, this.#time(), false)
    return { ...(await countDue(this.#database, this.#config, scope)), waiting: this.waiting }
  }

  /** `actor` is null for a scheduled run, which does nothing while the clock is in doubt. */
  run(actor: Actor | null): Promise<RetentionPlan> {
    return this.#inTurn(async () => {
      const time = actor ? this.#time() : { now: this.#clock(), sparing: Number.POSITIVE_INFINITY }
      this.#lastRun = new RetentionRun(this.#database, this.#record, actor)
      return { ...(await this.#lastRun.remove(this.#config, time)), waiting: this.waiting }
    })
  }

  /** A new hold waits for a removal that it came too late to stop, so that nothing goes after it has been confirmed. */
  async afterRemoval(): Promise<void> {
    await this.#lastRun?.removing
  }

  /** Completes a run that a crash cut short. */
  finish(): Promise<void> {
    return this.#inTurn(() => finishExpiry(this.#database))
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#running.then(work)
    this.#running = result.catch(() => {})
    return result
  }

  /**
   * Whoever runs retention by hand vouches for the system's clock. What has arrived since that clock jumped is dated by
   * the time before the jump, so it only looks old.
   */
  #time(): RunTime {
    const step = this.#clock.step?.()
    return { now: this.#clock() + (step?.by ?? 0), sparing: step?.since ?? Number.POSITIVE_INFINITY }
  }
}

function describeStep({ by, since }: ClockStep): string {
  const size = Math.abs(by)
  const [unit, name] = size >= 2 * DAY ? [DAY, 'days'] : size >= 2 * HOUR ? [HOUR, 'hours'] : [MINUTE, 'minutes']
  const jump = `The system clock jumped ${Math.round(size / unit)} ${name} ${by > 0 ? 'ahead' : 'back'}.`
  return `${jump} Scheduled retention waits until the jump has lasted ${BELIEVE_AFTER_MS / MINUTE} minutes from ${rfc3339(since)}. If the new time is right, run retention by hand or restart the service.`
}
