import assert from 'node:assert/strict'
import { createWriteStream } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { spawnCommand, startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { peakMemory, timeAndMemory } from './memory.ts'
import { percentile, report, reportGrowth, whole } from './report.ts'
import { sendLongSession } from './sessions.ts'

const SHORT = 2000

/** The slowest answer to /healthz during `work`. No pause of the query service's event loop can have been longer. */
async function longestPause(product, work) {
  let [longest, isDone] = [0, false]
  const done = work.finally(() => {
    isDone = true
  })
  while (!isDone) {
    const startedAt = performance.now()
    await (await product.request('/healthz')).text()
    longest = Math.max(longest, performance.now() - startedAt)
    await sleep(20)
  }
  await done
  return longest
}

/** A restart first, so that the memory of the ingest does not hide that of the reading. */
async function restart(product) {
  await product.stop()
  await product.start()
}

async function exportsOf(product, id) {
  await restart(product)
  const file = join(scratchDirectory(), 'download')
  let pause = 0
  async function download(path) {
    const saving = product.request(`/api/v1/sessions/${id}${path}`).then((reply) => {
      assert.equal(reply.status, 200)
      return pipeline(reply.body, createWriteStream(file))
    })
    pause = Math.max(pause, await longestPause(product, saving))
  }
  const exports = await timeAndMemory(product, async () => {
    for (const format of ['json&download=true', 'markdown', 'html', 'csv']) await download(`?format=${format}`)
  })
  const making = await timeAndMemory(product, () => download('/bundle'))
  const { current } = await product.get('/api/v1/public-keys')
  const [startedAt, command] = [performance.now(), spawnCommand(['verify', file, '--key', current])]
  const { mb } = await peakMemory({ mb: command }, command.ended)
  assert.equal((await command.ended).code, 0)
  return { exports, making, checking: { ms: performance.now() - startedAt, mb }, pause }
}

async function firstPage(product, id) {
  await restart(product)
  const runs = []
  for (let run = 0; run < 7; run++)
    runs.push(await timeAndMemory(product, async () => assert.ok((await product.transcript(id)).turns.length > 0)))
  const times = runs.map(({ ms }) => ms)
  return { ms: percentile(times, 0.5), mb: Math.max(...runs.map(({ mb }) => mb)) }
}

export async function longSession({ isQuick }) {
  const product = await startProduct()
  try {
    await sendLongSession(product, 'short', SHORT, 1)
    await sendLongSession(product, 'long', 10 * SHORT, 2)
    const [short, long] = [await exportsOf(product, 'short'), await exportsOf(product, 'long')]
    reportGrowth('Four exports of 20,000 steps, beside 2,000', short.exports, long.exports, { memory: 1.5 })
    reportGrowth('Making its bundle', short.making, long.making, { memory: 1.5 })
    reportGrowth('Checking its bundle', short.checking, long.checking, { memory: 1.5 })
    const pause = Math.max(short.pause, long.pause)
    report('The longest pause meanwhile', `${whole(pause)} ms`, '(at most 250 ms)', pause <= 250)

    const before = await firstPage(product, 'short')
    if (!isQuick) await sendLongSession(product, 'longest', 100 * SHORT, 3)
    const [id, steps] = isQuick ? ['long', 10 * SHORT] : ['longest', 100 * SHORT]
    reportGrowth(`The first page of ${whole(steps)} steps, beside 2,000`, before, await firstPage(product, id), {
      time: 3,
    })
  } finally {
    await product.kill()
  }
}
