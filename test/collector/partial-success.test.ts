import { expect, test } from 'vitest'
import { PROTOBUF_TYPE, testCollector } from '../support/collector.ts'
import { bareSpan, logBatch, spanBatch } from '../support/otlp-batches.ts'
import { field, fromProtobuf, toProtobuf } from '../support/protobuf.ts'

const names = async (collector) => (await collector.takeRecords()).map(({ name }) => name)
const mixed = spanBatch(
  bareSpan({ name: 'first' }),
  bareSpan({ spanId: undefined }),
  bareSpan({ traceId: '0'.repeat(32) }),
  bareSpan({ spanId: 'abcdef012345' }),
  bareSpan({ name: 'last' }),
)
const errorMessage = expect.stringContaining('span id')

test('in JSON, bad ids cost only their own spans, and are reported and counted', async () => {
  const collector = await testCollector()
  const reply = await collector.post(mixed)
  expect([reply.statusCode, reply.json()]).toEqual([200, { partialSuccess: { rejectedSpans: '3', errorMessage } }])
  expect(await names(collector)).toEqual(['first', 'last'])
  expect(await collector.metric('audit_records_rejected_total{signal="traces",reason="invalid_id"}')).toBe(3)
  expect(await collector.metric('audit_records_accepted_total{signal="traces"}')).toBe(2)
})

test('so too in protobuf', async () => {
  const collector = await testCollector()
  const reply = await collector.post(toProtobuf(mixed), PROTOBUF_TYPE)
  expect(reply).toMatchObject({ statusCode: 200, headers: PROTOBUF_TYPE })
  expect(fromProtobuf('Response', reply.rawPayload)).toEqual({ partialSuccess: { rejected: 3, errorMessage } })
  expect(await names(collector)).toEqual(['first', 'last'])
})

test('a protobuf span that cannot be read spares the next', async () => {
  const collector = await testCollector()
  const spans = [Buffer.from([0x2a, 0x7f]), toProtobuf(bareSpan({ name: 'kept' }), 'Span')]
  const reply = await collector.post(field(1, field(2, ...spans.map((bytes) => field(2, bytes)))), PROTOBUF_TYPE)
  expect(fromProtobuf('Response', reply.rawPayload).partialSuccess.rejected).toBe(1)
  expect(await names(collector)).toEqual(['kept'])
})

test('a log record needs no ids, and a malformed one is counted under its own name', async () => {
  const collector = await testCollector()
  const reply = await collector.post(logBatch({ eventName: 'kept', traceId: 'bad' }, { attributes: 7 }))
  expect(reply.json().partialSuccess.rejectedLogRecords).toBe('1')
  expect(await names(collector)).toEqual(['kept'])
})

test('a bad resource costs only the records under it', async () => {
  const collector = await testCollector()
  const bad = { resource: 7, scopeSpans: [{ spans: [bareSpan(), bareSpan()] }] }
  const reply = await collector.post({ resourceSpans: [bad, ...spanBatch(bareSpan({ name: 'kept' })).resourceSpans] })
  expect(reply.json().partialSuccess.rejectedSpans).toBe('2')
  expect(await names(collector)).toEqual(['kept'])
})
