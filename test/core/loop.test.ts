import { expect, onTestFinished, test } from 'vitest'
import { HOUR } from '../../core/clock.ts'
import { startLoop } from '../../core/loop.ts'

test('waking a loop cuts its wait short, also when it comes during a pass', async () => {
  let passes = 0
  const loop = startLoop({
    name: 'A loop',
    log: null,
    async pass() {
      if (++passes === 2) loop.wake()
      return HOUR
    },
  })
  onTestFinished(loop.stop)
  expect(passes).toBe(1)
  loop.wake()
  await expect.poll(() => passes).toBe(3)
})
