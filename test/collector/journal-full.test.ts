import { expect, test } from 'vitest'
import { signIngestToken } from '../../collector/ingest-token.ts'
import { testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'
import { userNamed } from '../support/users.ts'

const large = () => span('large', { text: 'x'.repeat(2000) })

test('a full journal gives 503 with Retry-After until it is drained', async () => {
  const { post, app, takeRows, metric } = await testCollector({ maxBytes: 2000 })
  expect((await post(large())).statusCode).toBe(200)
  expect(await post(large())).toMatchObject({ statusCode: 503, headers: { 'retry-after': '2' } })
  expect((await app.inject('/readyz')).json()).toMatchObject({ status: 'journal_full' })
  expect((await app.inject('/healthz')).statusCode).toBe(200)
  expect(await metric('audit_requests_rejected_total{reason="journal_full"}')).toBe(1)
  expect(await metric('audit_journal_backlog_bytes')).toBeGreaterThan(await metric('audit_journal_limit_bytes'))

  expect(await takeRows()).toHaveLength(1)
  expect((await app.inject('/readyz')).statusCode).toBe(200)
  expect((await post(large())).statusCode).toBe(200)
})

test('requests that arrive together cannot all slip under the limit', async () => {
  const { post, takeRows } = await testCollector({ maxBytes: 2000 })
  const replies = await Promise.all(Array.from({ length: 4 }, () => post(large())))
  expect(replies.map(({ statusCode }) => statusCode).sort()).toEqual([200, 503, 503, 503])
  expect(await takeRows()).toHaveLength(1)
})

test('once the journal is half full, the address that sends most is refused, and nobody else', async () => {
  const secret = 'secret-for-tests'.repeat(2)
  const { post, journal, takeRows } = await testCollector({
    maxBytes: 400_000,
    env: { AUDIT_TRUST_PROXY: '127.0.0.1' },
  })
  const from = async (address, headers) => (await post(large(), { 'x-forwarded-for': address, ...headers })).statusCode
  let host = 0
  const flood = () => from(`2001:db8::${++host}`)
  while ((await flood()) === 200);
  expect(journal.backlog.bytes() / journal.maxBytes).toSatisfy((share) => share >= 0.5 && share < 0.52)
  expect([await flood(), await from('192.0.2.1')]).toEqual([429, 200])
  const ownToken = { authorization: `Bearer ${signIngestToken(secret, userNamed('ann'), 'call', Date.now())}` }
  expect(await from('2001:db8::1', ownToken)).toBe(200)
  await takeRows()
  expect(await flood()).toBe(200)
})
