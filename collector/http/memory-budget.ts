import { LIMITS } from '../limits.ts'
import { Refusal } from '../refusal.ts'

/** One request's share of the budget. */
export interface Claim {
  /** Throws a Refusal when the budget is spent. */
  take(bytes: number): void
  release(): void
}

/** Large requests may use only this share of the budget, so they never crowd out the add-in's single spans. */
const SHARE_FOR_LARGE_REQUESTS = 0.8

/**
 * Limits the memory that all requests hold together. Bytes are counted as they arrive rather than from Content-Length,
 * so a client cannot reserve memory without sending the data.
 */
export function createMemoryBudget(totalBytes: number): { claim(): Claim } {
  let used = 0
  return {
    claim() {
      let held = 0
      return {
        take(bytes) {
          const isLarge = held + bytes > LIMITS.smallBodyBytes * 2
          if (used + bytes > totalBytes * (isLarge ? SHARE_FOR_LARGE_REQUESTS : 1)) {
            throw new Refusal('overloaded', 'The collector is busy; try again.')
          }
          held += bytes
          used += bytes
        },
        release() {
          used -= held
          held = 0
        },
      }
    },
  }
}
