import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { startProduct } from '../support/product.ts'
import { startLoad, startProcess } from './processes.ts'
import { report, reportRatio, whole } from './report.ts'

const WARM_UP_SECONDS = 2

/** How many events from records the feed shows. */
export async function recordsInFeed(product) {
  const metrics = await (await product.request('/metrics')).text()
  const counts = metrics.matchAll(
    /^audit_ledger_events_total\{type="(?:prompt|\w+_call|compaction|file_upload)"\} (\d+)/gm,
  )
  return [...counts].reduce((sum, [, count]) => sum + Number(count), 0)
}

/** Runs the load and stops the clock when the last acknowledged span is in the feed. */
export async function fillFeed(product, load, run, batch = 1) {
  const before = await recordsInFeed(product)
  const startedAt = performance.now()
  const result = await load.ask({ port: product.env.AUDIT_COLLECTOR_PORT, ...run })
  const spans = result.acknowledged * batch
  for (let waited = 0; (await recordsInFeed(product)) < before + spans && waited < 6000; waited++) await sleep(50)
  assert.equal(await recordsInFeed(product), before + spans, 'every acknowledged span is stored once')
  return { ...result, spans, visibleRate: spans / ((performance.now() - startedAt) / 1000) }
}

export async function ingest({ seconds }) {
  const load = await startLoad()
  const bare = await startProcess('bare-process.ts')
  await load.ask({ port: bare.greeting, seconds: WARM_UP_SECONDS })
  const baseline = await load.ask({ port: bare.greeting, seconds: Math.min(seconds, 15) })
  const bareRate = baseline.acknowledged / baseline.seconds
  await bare.stop()

  const product = await startProduct()
  try {
    await fillFeed(product, load, { seconds: WARM_UP_SECONDS })
    const run = await fillFeed(product, load, { seconds })
    const durableRate = run.acknowledged / run.seconds
    report('A bare Fastify route', `${whole(bareRate)} requests/s`)
    reportRatio('Durable (200 after fsync)', `${whole(durableRate)} requests/s`, durableRate / bareRate, {
      atLeast: 0.4,
    })
    reportRatio('Visible in the feed', `${whole(run.visibleRate)} spans/s`, run.visibleRate / bareRate, {
      atLeast: 0.4,
    })
  } finally {
    await Promise.all([product.kill(), load.stop()])
  }
}
