import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { FORMAT_NAMES } from '../../core/settings/sinks-config.ts'
import { startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { SETTINGS, startLoad, startProcess } from './processes.ts'
import { report, reportRatio, whole } from './report.ts'

const WARM_UP_SECONDS = 2
const FEED_EVENTS = 50_000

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

/** Requests per second of a baseline server, after a warm-up. */
async function rateOf(server, load, seconds) {
  await load.ask({ port: server.greeting, seconds: WARM_UP_SECONDS })
  const run = await load.ask({ port: server.greeting, seconds })
  return run.acknowledged / run.seconds
}

/** Events per second for one poller that parses each page. */
async function readFormats(product) {
  const rates = []
  for (const format of FORMAT_NAMES) {
    const startedAt = performance.now()
    let [events, page] = [0, { has_more: true, next_cursor: '' }]
    while (page.has_more && events < FEED_EVENTS) {
      page = await product.get(`/api/v1/events?format=${format}&limit=1000&cursor=${page.next_cursor}`)
      events += page.data.length
    }
    rates.push([format, events / ((performance.now() - startedAt) / 1000)])
  }
  return rates
}

export async function ingest({ seconds }) {
  const [load, bare, product] = [await startLoad(), await startProcess('bare-process.ts'), await startProduct(SETTINGS)]
  const inserting = await startProcess('inserting-process.ts', { directory: scratchDirectory() })
  try {
    // Before and after, because the speed of a shared machine drifts.
    const before = await rateOf(bare, load, seconds / 6)
    await fillFeed(product, load, { seconds: WARM_UP_SECONDS })
    const run = await fillFeed(product, load, { seconds })
    const feedRates = await readFormats(product)
    await product.stop()
    const bareRate = (before + (await rateOf(bare, load, seconds / 6))) / 2
    const insertingRate = await rateOf(inserting, load, seconds / 10)

    const compare = (what, rate) => reportRatio(what, `${whole(rate)} requests/s`, rate / bareRate, { atLeast: 0.35 })
    report('A bare Fastify route', `${whole(bareRate)} requests/s`)
    compare('Durable (200 after fsync)', run.acknowledged / run.seconds)
    compare('Visible in the feed', run.visibleRate)
    reportRatio('An insert for each request', `${whole(insertingRate)} requests/s`, run.visibleRate / insertingRate, {
      atLeast: 20,
    })

    for (const [format, rate] of feedRates) {
      reportRatio(`Feed as ${format}, beside ingest`, `${whole(rate)} events/s`, rate / run.visibleRate, { atLeast: 2 })
    }
  } finally {
    await Promise.all([product.kill(), load.stop(), bare.stop(), inserting.stop()])
  }
}
