import { SECOND } from './clock.ts'

/** Takes `cost` from the key's allowance, or returns false when that is spent. A cost that is already `spent` is taken regardless, and a negative one gives some back. */
export type RateLimit = (key: string, cost?: number, spent?: 'spent') => boolean

const MAX_KEYS = 100_000

/** A token bucket for each key. One large cost may overdraw it, so that no single request is too large ever to pass. */
export function createRateLimit(perSecond: number, burst: number, elapsed = () => performance.now()): RateLimit {
  const buckets = new Map<string, { left: number; at: number }>()
  return (key, cost = 1, spent) => {
    const now = elapsed()
    if (buckets.size >= MAX_KEYS) buckets.clear()
    const bucket = buckets.get(key) ?? { left: burst, at: now }
    buckets.set(key, bucket)
    bucket.left = Math.min(burst, bucket.left + ((now - bucket.at) / SECOND) * perSecond)
    bucket.at = now
    if (bucket.left < 1 && cost > 0 && !spent) return false
    bucket.left -= cost
    return true
  }
}
