import { SECOND } from './clock.ts'

/**
 * Deducts `cost` from the key's allowance, or returns false if the allowance is used up. Pass `'spent'` for work that
 * is already done, which is deducted even then. A negative cost is a refund.
 */
export type RateLimit = (key: string, cost?: number, spent?: 'spent') => boolean

const MAX_KEYS = 100_000

/**
 * Keeps a token bucket for each key. A large cost may overdraw the bucket, because a request that costs more than
 * `burst` could otherwise never be allowed.
 */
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
