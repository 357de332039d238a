import { MINUTE, rfc3339 } from '../../../core/clock.ts'

/** An item may appear in a list this long after later ones, and still be found at once. */
export const OVERLAP_MS = 10 * MINUTE

/** How far a list that is ordered by time has been read. Times are in microseconds. */
export interface ListMark {
  /** Whatever is older than this has been dealt with. */
  floor: number
  /** The items from `floor` on that have been filed, with their times. */
  seen: Record<string, number>
  /** When we last found a new item, by our clock, in milliseconds. */
  found_at: number
}

export function newListMark(floor = 0): ListMark {
  return { floor, seen: {}, found_at: 0 }
}

export function isNew({ floor, seen }: ListMark, id: string, time: number): boolean {
  return (time === 0 || time >= floor) && !Object.hasOwn(seen, id)
}

export function noteSeen(mark: ListMark, id: string, time: number, now: number): void {
  mark.seen[id] = time
  mark.found_at = now
}

/**
 * Raises the floor, but not past `limit`. Call it only when everything older than the newest seen item has been filed.
 * A list that has been quiet for a while needs no overlap, which keeps the marks of idle sessions small.
 */
export function advance(mark: ListMark, now: number, limit = Number.POSITIVE_INFINITY): void {
  const newest = Object.values(mark.seen).reduce((latest, time) => Math.max(latest, time), 0)
  const overlap = now - mark.found_at > OVERLAP_MS ? 0 : OVERLAP_MS * 1000
  mark.floor = Math.max(mark.floor, Math.min(limit, newest - overlap))
  mark.seen = Object.fromEntries(Object.entries(mark.seen).filter(([, time]) => time >= mark.floor))
}

/** The filter that leaves out what is below the floor. */
export function sinceFloor({ floor }: ListMark): { 'created_at[gte]'?: string } {
  return floor > 0 ? { 'created_at[gte]': rfc3339(Math.floor(floor / 1000)) } : {}
}
