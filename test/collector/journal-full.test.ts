import { expect, test } from 'vitest'
import { testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'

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
