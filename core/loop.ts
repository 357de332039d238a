import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from './log.ts'

export interface Loop {
  /** Ends the current wait early. If a pass is running, the wait after it is skipped. */
  wake(): void
  /** Resolves once the pass under way has ended. */
  stop(): Promise<void>
}

export interface LoopOptions {
  name: string
  log: Logger
  /** Does one piece of work and says how many milliseconds to wait before the next. */
  pass(signal: AbortSignal): Promise<number>
  maxBackoffMs?: number
}

/**
 * Runs background work until it is stopped. A failing pass is retried with backoff. The first failure and every
 * hundredth after it are logged, and so is the recovery.
 */
export function startLoop({ name, log, pass, maxBackoffMs = 2000 }: LoopOptions): Loop {
  const stopping = new AbortController()
  const { signal } = stopping
  let waking = new AbortController()

  async function run(): Promise<void> {
    let failures = 0
    while (!signal.aborted) {
      if (waking.signal.aborted) waking = new AbortController()
      let wait: number
      try {
        wait = await pass(signal)
        if (failures > 0) log.info({ failures }, `${name} is working again`)
        failures = 0
      } catch (err) {
        if (failures % 100 === 0 && !signal.aborted) log.error({ err }, `${name} failed and will keep trying`)
        wait = Math.min(maxBackoffMs, 100 * 2 ** failures++)
      }
      await sleep(wait, undefined, { signal: waking.signal }).catch(() => {})
    }
  }

  const running = run()
  return {
    wake: () => waking.abort(),
    stop() {
      stopping.abort()
      waking.abort()
      return running
    },
  }
}
