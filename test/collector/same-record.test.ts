import { expect, test } from 'vitest'
import { PROTOBUF_TYPE, testCollector } from '../support/collector.ts'
import { FULL_EXPORTS } from '../support/otlp-batches.ts'
import { toProtobuf } from '../support/protobuf.ts'

test.each(Object.entries(FULL_EXPORTS))('JSON and protobuf store the same %s row', async (_name, body) => {
  const collector = await testCollector({ clock: () => 1_800_000_000_000 })
  await collector.post(body)
  await collector.post(toProtobuf(body), PROTOBUF_TYPE, body.resourceLogs ? '/v1/logs' : '/v1/traces')
  const rows = (await collector.takeRows()).map(({ position, salt, ...row }) => JSON.stringify(row))
  expect(rows).toHaveLength(2)
  expect(rows[1]).toBe(rows[0])
})

test('every kind of value keeps its type and its digits', async () => {
  const collector = await testCollector()
  await collector.post(FULL_EXPORTS.traces)
  const [{ attributes }] = await collector.takeRecords()
  const { map, ...flat } = attributes
  expect(JSON.stringify(map)).toBe('{"map":{"__proto__":true}}')
  expect(flat).toEqual({
    text: 'naïve 😀 "quoted"\n',
    empty: '',
    no: false,
    zero: 0,
    negative: -5,
    wide: 2 ** 32,
    smallest: { int: '-9223372036854775808' },
    largest: { int: '9223372036854775807' },
    fraction: 0.25,
    whole: { double: '2' },
    nan: { double: 'NaN' },
    infinite: { double: '-Infinity' },
    bytes: { bytes: '/wAB' },
    list: [1, null, []],
    unset: null,
    profile: null,
  })
})
