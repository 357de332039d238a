import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { clickhouseServer } from '../support/clickhouse-server.ts'
import { newSpanId } from '../support/otlp.ts'
import { startProduct } from '../support/product.ts'
import { officeSession } from '../support/sessions.ts'

const SENDERS = 8
const MAX_SPANS_EACH = 5000

/** Sends like the add-in, resending whatever got no 200, and keeps the ids that did. */
function startLoad(product) {
  const acknowledged = new Set()
  let running = true
  const senders = Array.from({ length: SENDERS }, async () => {
    const session = officeSession()
    for (let sent = 0; running && sent < MAX_SPANS_EACH; sent++) {
      const spanId = newSpanId()
      const body = session.turn().tool({ tool_name: 't', 'tool.output': 'x'.repeat(500) }, { spanId })
      for (let attempt = 0; running && attempt < 200 && !acknowledged.has(spanId); attempt++) {
        const reply = await product.post(body).catch(() => null)
        await reply?.text().catch(() => null)
        if (reply?.status === 200) acknowledged.add(spanId)
        await sleep(reply?.ok ? 5 : 50)
      }
    }
  })
  return {
    async acknowledges(more) {
      const goal = acknowledged.size + more
      await expect.poll(() => acknowledged.size).toBeGreaterThanOrEqual(goal)
    },
    async stop() {
      running = false
      await Promise.all(senders)
      return acknowledged
    },
  }
}

async function expectEachOnce(product, acknowledged) {
  const missing = async () => {
    const stored = new Set((await product.recordEvents().catch(() => [])).map((event) => event.step_id))
    return [...acknowledged].filter((id) => !stored.has(id)).length
  }
  await expect.poll(missing, { interval: 300 }).toBe(0)
  await product.settle()
  const events = await product.events()
  expect(events.map((event) => event.sequence)).toEqual(events.map((_, index) => index + 1))
  const steps = events.filter((event) => event.type === 'tool_call').map((event) => event.step_id)
  expect(new Set(steps).size).toBe(steps.length)
  const sessions = await product.all('/api/v1/sessions')
  expect(sessions.reduce((sum, session) => sum + session.tool_calls, 0)).toBe(steps.length)
}

test('after repeated kill -9 under load, every acknowledged span is in the feed once', async () => {
  const product = await startProduct()
  const load = startLoad(product)
  onTestFinished(() => Promise.all([load.stop(), product.kill()]))
  for (const spans of [300, 40, 500, 150, 250]) {
    await load.acknowledges(spans)
    await product.kill()
    await product.start()
  }
  await load.acknowledges(50)
  await expectEachOnce(product, await load.stop())
})

test('with ClickHouse down at the start and again under load, every acknowledged span is in the feed once', async () => {
  const server = await clickhouseServer()
  const product = await startProduct({ AUDIT_CLICKHOUSE_URL: server.url() })
  const load = startLoad(product)
  onTestFinished(() => Promise.all([load.stop(), product.kill(), server.kill()]))

  await load.acknowledges(100)
  expect((await product.request('/readyz')).status).toBe(503)
  expect((await product.request('/api/v1/events')).status).toBe(503)
  await server.start()
  await expect.poll(async () => (await product.recordEvents().catch(() => [])).length).toBeGreaterThan(200)
  await server.kill()
  await load.acknowledges(200)
  await product.kill()
  await product.start()
  await load.acknowledges(100)
  await server.start()
  await expectEachOnce(product, await load.stop())
})
