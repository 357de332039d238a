import { setImmediate as otherWork } from 'node:timers/promises'

const BUSY_MS = 10
let pausedAt = 0

/** Lets other requests in, unless masking did so a moment ago. */
export async function pauseIfBusy(): Promise<void> {
  if (performance.now() - pausedAt < BUSY_MS) return
  await otherWork()
  pausedAt = performance.now()
}
