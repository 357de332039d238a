import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { scratchDirectory } from './scratch.ts'

/** A system clock for the built product that a test can set wrong. Give the product `env`. */
export function steppingClock() {
  const file = join(scratchDirectory(), 'offset')
  writeFileSync(file, '0')
  const preload = fileURLToPath(new URL('stepping-clock.cjs', import.meta.url))
  return {
    env: { NODE_OPTIONS: `--require "${preload}"`, CLOCK_OFFSET_FILE: file },
    async set(offset) {
      writeFileSync(file, String(offset))
      await sleep(50)
    },
  }
}
