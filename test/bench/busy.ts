import { spawn } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import { startProduct } from '../support/product.ts'
import { officeSession } from '../support/sessions.ts'
import { percentile, report } from './report.ts'

const SPANS = 15
const TARGET_MS = 5000
const GIVE_UP_MS = 60_000

/** Milliseconds from posting a span until its session can be opened. */
async function timeUntilVisible(product) {
  const session = officeSession()
  const startedAt = performance.now()
  await product.post(session.turn().query({ 'user.message': 'Is anybody there?' }))
  while (performance.now() - startedAt < GIVE_UP_MS) {
    if ((await product.request(`/api/v1/sessions/${session.id}`)).ok) break
    await sleep(50)
  }
  return performance.now() - startedAt
}

/** The product beside two programs that never sleep. As children of this process, all share one scheduling group. */
export async function busy() {
  const product = await startProduct()
  const programs = [1, 2].map(() => spawn(process.execPath, ['-e', 'for (;;);'], { stdio: 'ignore' }))
  try {
    const [visible, listed] = [[], []]
    for (let span = 0; span < SPANS; span++) {
      visible.push(await timeUntilVisible(product))
      const startedAt = performance.now()
      await product.get('/api/v1/sessions')
      listed.push(performance.now() - startedAt)
    }
    const figures = (times) =>
      `median ${percentile(times, 0.5).toFixed(0)} ms, slowest ${Math.max(...times).toFixed(0)} ms`
    report('A span is visible', figures(visible), `(at most ${TARGET_MS} ms)`, Math.max(...visible) <= TARGET_MS)
    report('The list of sessions', figures(listed))
  } finally {
    for (const program of programs) program.kill('SIGKILL')
    await product.kill()
  }
}
