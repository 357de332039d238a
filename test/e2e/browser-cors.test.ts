import { afterAll, beforeAll, expect, test } from 'vitest'
import { ADD_IN_HOST, browserWithOrigins } from '../support/chromium.ts'
import { ADD_IN_ORIGIN, AUTHORIZED, JSON_TYPE, testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'
import { describeWithTool } from '../support/tools.ts'

const OTHER_HOST = 'other.example'

function postFrom(page, url, extraHeaders = {}) {
  const headers = { ...AUTHORIZED, ...JSON_TYPE, ...extraHeaders }
  const init = { method: 'POST', keepalive: true, headers, body: JSON.stringify(span('from the pane')) }
  return page.evaluate(
    ([url, init]) =>
      fetch(`${url}/v1/traces`, init).then(
        async (reply) => ({ status: reply.status, body: await reply.text(), wait: reply.headers.get('retry-after') }),
        (error) => ({ blocked: error.name }),
      ),
    [url, init],
  )
}

describeWithTool(['chromium', 'openssl'], 'posting from Chromium', () => {
  let browser = null
  beforeAll(async () => {
    browser = await browserWithOrigins([ADD_IN_HOST, OTHER_HOST])
  })
  afterAll(() => browser?.close())

  test("the add-in's origin can post, with a vendor's header too", async () => {
    const collector = await testCollector()
    const page = await browser.open()
    expect(await page.evaluate('location.origin')).toBe(ADD_IN_ORIGIN)
    const reply = await postFrom(page, await collector.listen(), { 'dd-api-key': 'key' })
    expect(reply).toMatchObject({ status: 200, body: '{}' })
    expect(await collector.takeRecords()).toMatchObject([{ name: 'from the pane' }])
  })

  test('it can read a refusal and its Retry-After', async () => {
    const url = await (await testCollector({ maxBytes: 1 })).listen()
    const page = await browser.open()
    expect(await postFrom(page, url, { authorization: 'Bearer wrong' })).toMatchObject({ status: 401 })
    await postFrom(page, url)
    expect(await postFrom(page, url)).toMatchObject({ status: 503, wait: '2' })
  })

  test('another origin is blocked at the preflight, even with the token', async () => {
    const collector = await testCollector()
    const methods = []
    collector.app.server.on('request', ({ method }) => methods.push(method))
    expect(await postFrom(await browser.open(OTHER_HOST), await collector.listen())).toEqual({ blocked: 'TypeError' })
    expect(methods).toEqual(['OPTIONS'])
    expect(await collector.takeRows()).toEqual([])
  })
})
