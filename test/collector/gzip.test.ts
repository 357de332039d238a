import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { JSON_TYPE, PROTOBUF_TYPE, testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'
import { toProtobuf } from '../support/protobuf.ts'

const GZIP = { 'content-encoding': 'gzip' }
const body = span('packed')

test.each([
  ['JSON', JSON.stringify(body), JSON_TYPE],
  ['protobuf', toProtobuf(body), PROTOBUF_TYPE],
])('gzipped %s is inflated', async (_name, bytes, type) => {
  const collector = await testCollector()
  expect((await collector.post(gzipSync(bytes), { ...type, ...GZIP })).statusCode).toBe(200)
  expect(await collector.takeRecords()).toMatchObject([{ name: 'packed' }])
})

test.each([
  ['not gzip', JSON.stringify(body)],
  ['cut short', gzipSync(JSON.stringify(body)).subarray(0, -4)],
])('a body that is %s gets 400', async (_name, bytes) => {
  const collector = await testCollector()
  expect((await collector.post(bytes, GZIP)).statusCode).toBe(400)
  expect(await collector.takeRows()).toEqual([])
})
