import { expect, test } from 'vitest'
import { testCollector } from '../support/collector.ts'
import { log, span } from '../support/otlp.ts'
import { ADMIN_TOKEN, INGEST_TOKEN } from '../support/service-client.ts'

const WRONG = [undefined, '', 'Bearer ', INGEST_TOKEN, `Basic ${INGEST_TOKEN}`, `Bearer ${INGEST_TOKEN}x`]

test.each(['/v1/traces', '/v1/logs', '/v1/metrics'])('%s needs the ingest token, even from loopback', async (url) => {
  const collector = await testCollector()
  const body = { ...span('step'), ...log('event') }
  for (const authorization of [...WRONG, `Bearer ${ADMIN_TOKEN}`]) {
    const reply = await collector.post(body, { authorization }, url)
    expect(reply, authorization).toMatchObject({ statusCode: 401, headers: { 'www-authenticate': 'Bearer' } })
  }
  expect(await collector.takeRows()).toEqual([])
  expect((await collector.post(body, { authorization: `bearer ${INGEST_TOKEN}` }, url)).statusCode).toBe(200)
})

test('metrics need the metrics token or the admin token', async () => {
  const { app } = await testCollector({ env: { AUDIT_METRICS_TOKEN: 'scraper' } })
  const status = async (token) =>
    (await app.inject({ url: '/metrics', headers: token ? { authorization: `Bearer ${token}` } : {} })).statusCode
  expect(await Promise.all([null, INGEST_TOKEN, 'scraper', ADMIN_TOKEN].map(status))).toEqual([401, 401, 200, 200])
})
