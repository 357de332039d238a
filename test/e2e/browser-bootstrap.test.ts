import { expect, onTestFinished, test } from 'vitest'
import { startTenant } from '../../cli/demo/tenant.ts'
import { browserWithOrigins } from '../support/chromium.ts'
import { clickhouseServer } from '../support/clickhouse-server.ts'
import { startProduct } from '../support/product.ts'
import { officeSession } from '../support/sessions.ts'
import { describeWithTool } from '../support/tools.ts'

describeWithTool(['chromium', 'openssl'], 'the add-in, with bootstrap', () => {
  test('bootstraps and posts while ClickHouse is down, and after a new secret its session is verified', async () => {
    const [tenant, server, browser] = [await startTenant(), await clickhouseServer(), await browserWithOrigins()]
    const product = await startProduct({ ...tenant.environment, AUDIT_CLICKHOUSE_URL: server.url() })
    onTestFinished(() => Promise.all([browser.close(), product.kill(), server.kill(), tenant.close()]))
    const page = await browser.open()
    const config = await page.evaluate(
      async ([url, token]) => {
        const headers = { Authorization: `Bearer ${token}`, 'X-Claude-User-Agent': 'claude-excel/1.4.2' }
        return (await fetch(url, { headers })).json()
      },
      [`${product.collectorUrl}/bootstrap`, await tenant.sign({ oid: 'oid-7', preferred_username: 'a@demo.example' })],
    )
    const session = officeSession()
    const post = () =>
      page.evaluate(
        async ([{ otlp_endpoint, otlp_headers }, body]) => {
          const pairs = otlp_headers.split(',').map((pair) => pair.split('='))
          const headers = [...pairs, ['Content-Type', 'application/json']]
          return (await fetch(`${otlp_endpoint}/v1/traces`, { method: 'POST', headers, body })).status
        },
        [config, JSON.stringify(session.turn().query({}))],
      )
    expect(await post()).toBe(200)

    expect((await product.run('tokens', 'rotate-secret')).code).toBe(0)
    await Promise.all([product.kill(), server.start()])
    await product.start()
    expect(await post()).toBe(200)
    await product.settle()
    await expect
      .poll(() => product.transcript(session.id))
      .toMatchObject({ turn_count: 2, attribution: { level: 'verified', user: { id: 'oid-7' } } })
    expect((await product.events())[0]).toMatchObject({ type: 'bootstrap', outcome: 'accepted', app: 'excel' })
  })
})
