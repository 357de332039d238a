import { expect, test } from 'vitest'
import { LIMITS } from '../../collector/limits.ts'
import { JSON_TYPE, PROTOBUF_TYPE, testCollector } from '../support/collector.ts'
import { field } from '../support/protobuf.ts'

// Each gives two log records: one whose body is maps within maps, and an empty one.
function json(depth) {
  const body = `${'{"kvlistValue":{"values":[{"value":'.repeat(depth)}{}${'}]}}'.repeat(depth)}`
  return `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"body":${body}},{}]}]}]}`
}
function protobuf(depth) {
  let body = Buffer.alloc(0)
  for (let level = 0; level < depth; level++) body = field(6, field(1, field(2, body)))
  return field(1, field(2, field(2, field(5, body)), field(2)))
}

test.each([
  ['JSON', json, JSON_TYPE],
  ['protobuf', protobuf, PROTOBUF_TYPE],
])('in %s, a value may nest to the limit, and a deeper one costs only its record', async (_name, nested, type) => {
  const collector = await testCollector()
  for (const depth of [LIMITS.valueDepth, LIMITS.valueDepth + 1, 3000, 6000]) {
    expect((await collector.post(nested(depth), type, '/v1/logs')).statusCode).toBe(200)
    expect(await collector.takeRows(), `depth ${depth}`).toHaveLength(depth > LIMITS.valueDepth ? 1 : 2)
  }
  expect(await collector.metric('audit_records_rejected_total{signal="logs",reason="too_deep"}')).toBe(3)
})

test.each([
  ['JSON lists', '['.repeat(1_000_000), JSON_TYPE],
  ['protobuf groups', Buffer.alloc(1_000_000, (15 << 3) | 3), PROTOBUF_TYPE],
])('%s that never close get 400', async (_name, body, type) => {
  expect((await (await testCollector()).post(body, type)).statusCode).toBe(400)
})
