import { expect, onTestFinished, test } from 'vitest'
import { clickhouseServer } from '../support/clickhouse-server.ts'
import { expectEachOnce, startLoad } from '../support/load.ts'
import { startProduct } from '../support/product.ts'

test('after repeated kill -9 under load, every acknowledged span is in the feed once', async () => {
  const product = await startProduct()
  const load = startLoad([product])
  onTestFinished(() => Promise.all([load.abandon(), product.kill()]))
  for (const spans of [300, 40, 400]) {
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
  const load = startLoad([product])
  onTestFinished(() => Promise.all([load.abandon(), product.kill(), server.kill()]))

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
