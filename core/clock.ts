/** Milliseconds since the epoch. */
export interface Clock {
  (): number
  /** A jump of the system's clock that this clock does not believe yet. */
  step?(): ClockStep | undefined
}

export interface ClockStep {
  /** How many milliseconds the system's clock is ahead. Negative if it is behind. */
  by: number
  /** When the jump was first seen, by the time that is still believed. */
  since: number
}

/** What the system's clock says, whether or not it is believed. */
export function systemTime(clock: Clock): number {
  return clock() + (clock.step?.()?.by ?? 0)
}

export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

export function rfc3339(milliseconds: number): string {
  return new Date(milliseconds).toISOString()
}
