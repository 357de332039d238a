/** Milliseconds since the epoch. */
export type Clock = () => number

export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

export function rfc3339(milliseconds: number): string {
  return new Date(milliseconds).toISOString()
}
