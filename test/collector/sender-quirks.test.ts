import { expect, test } from 'vitest'
import { testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'
import { bareSpan, spanBatch } from '../support/otlp-batches.ts'

async function stored(body, headers = {}, url = undefined) {
  const collector = await testCollector()
  const reply = await collector.post(body, headers, url)
  expect([reply.statusCode, reply.body]).toEqual([200, '{}'])
  const records = await collector.takeRecords()
  expect(records).toHaveLength(1)
  return records[0]
}
const withValue = (value) => spanBatch(bareSpan({ attributes: [{ key: 'k', value }] }))

const [TRACE, SPAN] = ['fbff456789abcdef0123456789abcdef', 'fbff456789abcdef']

test.each([
  ['lower-case hex', (id) => id],
  ['upper-case hex', (id) => id.toUpperCase()],
  ['base64', (id) => Buffer.from(id, 'hex').toString('base64')],
])('ids in %s are stored as lower-case hex', async (_name, spell) => {
  const record = await stored(spanBatch({ traceId: spell(TRACE), spanId: spell(SPAN), parentSpanId: spell(SPAN) }))
  expect(record).toMatchObject({ trace_id: TRACE, span_id: SPAN, parent_span_id: SPAN })
})

test('enums may be names', async () => {
  const record = await stored(spanBatch(bareSpan({ kind: 'SPAN_KIND_CLIENT', status: { code: 'STATUS_CODE_ERROR' } })))
  expect(record).toMatchObject({ kind: 3, status_code: 2 })
})

test.each([1234, '1234'])('an intValue may be %j', async (intValue) => {
  expect((await stored(withValue({ intValue }))).attributes).toEqual({ k: 1234 })
})

test('64-bit integers sent as JSON numbers keep every digit', async () => {
  const body = spanBatch(bareSpan({ startTimeUnixNano: 'N', attributes: [{ key: 'k', value: { intValue: 'N' } }] }))
  const record = await stored(JSON.stringify(body).replaceAll('"N"', '1793872800000000001'))
  expect(record).toMatchObject({ time: '1793872800000000001', attributes: { k: { int: '1793872800000000001' } } })
})

test('absent and null fields take their defaults, and unknown ones are ignored', async () => {
  const record = await stored(spanBatch({ traceId: TRACE, spanId: SPAN, status: null, events: null, future: [{}] }))
  expect(record).toMatchObject({ name: '', time: '0', attributes: {} })
  expect(record.kind).toBeUndefined()
})

test.each(['application/json; charset=utf-8', 'Application/JSON;charset=UTF-8'])('%s is JSON', async (type) => {
  await stored(span('step'), { 'content-type': type })
})

test.each(['//v1/traces', '/v1/traces/'])('%s reaches the route', async (url) => {
  await stored(span('step'), {}, url)
})

test('lone surrogates are made well formed', async () => {
  const record = await stored(span('a\ud83d', { 'k\udc00': 'cut \ud83d' }))
  expect(record).toMatchObject({ name: 'a\ufffd', attributes: { 'k\ufffd': 'cut \ufffd' } })
})

test('a repeated attribute key hides neither value', async () => {
  const attributes = ['a', 'b'].map((stringValue) => ({ key: 'k', value: { stringValue } }))
  expect((await stored(spanBatch(bareSpan({ attributes })))).attributes).toEqual({ k: 'a', 'k#2': 'b' })
})

test('a resent span has the same key, and another span has not', async () => {
  const collector = await testCollector()
  const resent = span('step')
  for (const body of [resent, resent, span('step')]) await collector.post(body)
  const [first, second, other] = await collector.takeRows()
  expect(second.key).toBe(first.key)
  expect(other.key).not.toBe(first.key)
})

test.each(['1', '18446744073709551615', '99999999999999999999999', -1, 'yesterday'])(
  'a span timed %j is kept, under the time of receipt',
  async (startTimeUnixNano) => {
    const collector = await testCollector({ clock: () => 1_800_000_000_123 })
    expect((await collector.post(spanBatch(bareSpan({ startTimeUnixNano })))).body).toBe('{}')
    expect(await collector.takeRows()).toMatchObject([{ received_ms: 1_800_000_000_123 }])
  },
)
