import { uptime } from 'node:os'
import { type Clock, type ClockStep, HOUR, MINUTE, SECOND } from './clock.ts'

/** A smaller jump is followed at once, as the corrections of a time service should be. */
const LARGE_STEP_MS = 5 * MINUTE
export const BELIEVE_AFTER_MS = HOUR

export interface TimeSources {
  /** The system's date, which anything may set. */
  date(): number
  /** Milliseconds that never jump, and that stand still while the machine sleeps. */
  awake(): number
  /** Milliseconds that never jump, and that go on while the machine sleeps. */
  sinceBoot(): number
}

const SYSTEM: TimeSources = {
  date: () => Date.now(),
  awake: () => performance.now(),
  sinceBoot: () => uptime() * SECOND,
}

/**
 * The system's time, except that a large jump is believed only once it has lasted. Until then this clock counts on from
 * the time before the jump. A clock that is briefly wrong therefore expires nothing and dates nothing wrongly.
 */
export function steadyClock(sources: TimeSources = SYSTEM): Clock {
  let offset = sources.date() - sources.awake()
  let bootedAt = sources.date() - sources.sinceBoot()
  let step: ClockStep | undefined

  function now(): number {
    const [date, awake] = [sources.date(), sources.awake()]
    const expected = Math.round(awake + offset)
    if (isLarge(date - expected)) {
      const since = step && !isLarge(date - expected - step.by) ? step.since : expected
      const hasOnlySlept = !step && !isLarge(date - sources.sinceBoot() - bootedAt)
      step = { by: date - expected, since }
      if (!hasOnlySlept && expected - since < BELIEVE_AFTER_MS) return expected
      bootedAt = date - sources.sinceBoot()
    }
    step = undefined
    offset = date - awake
    return date
  }

  function currentStep(): ClockStep | undefined {
    now()
    return step
  }

  return Object.assign(now, { step: currentStep })
}

function isLarge(difference: number): boolean {
  return Math.abs(difference) > LARGE_STEP_MS
}
