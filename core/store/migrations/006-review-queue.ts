/** The ledger entry that queued a session which is waiting for review, and 0 for every other session. */
export const reviewQueue: readonly string[] = [
  'ALTER TABLE sessions ADD COLUMN IF NOT EXISTS queue_place UInt64 DEFAULT 0 CODEC(ZSTD)',
]
