import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { LIMITS } from '../../collector/limits.ts'
import { testCollector } from '../support/collector.ts'
import { keyValues, span } from '../support/otlp.ts'
import { logBatch } from '../support/otlp-batches.ts'

const padded = (bytes) => Buffer.from(JSON.stringify(span('step')).padEnd(bytes))

test.each([
  ['with its length declared', (body) => body, {}],
  ['in chunks', (body) => Readable.from([body.subarray(0, 9), body.subarray(9)]), {}],
  ['after inflating', (body) => gzipSync(body), { 'content-encoding': 'gzip' }],
])('a body may reach the limit %s, and one byte more gets 413', async (_name, pack, headers) => {
  const collector = await testCollector()
  expect((await collector.post(pack(padded(LIMITS.bodyBytes)), headers)).statusCode).toBe(200)
  expect((await collector.post(pack(padded(LIMITS.bodyBytes + 1)), headers)).statusCode).toBe(413)
  expect(await collector.takeRows()).toHaveLength(1)
})

test.each([
  ['records', () => logBatch(...Array(LIMITS.records + 1).fill(null))],
  ['values', () => ({ unknown: Array(LIMITS.bodyParts + 1).fill(0) })],
  [
    'copies of a large resource',
    () => {
      const body = logBatch(...Array(LIMITS.storedBytes / 2 ** 20 + 1).fill({}))
      body.resourceLogs[0].resource = { attributes: keyValues({ large: 'x'.repeat(2 ** 20) }) }
      return body
    },
  ],
])('too many %s get 413, and nothing is kept', async (_name, body) => {
  const collector = await testCollector()
  expect((await collector.post(body())).statusCode).toBe(413)
  expect(await collector.takeRows()).toEqual([])
})

test('a record with too many parts is rejected alone', async () => {
  const collector = await testCollector()
  const reply = await collector.post(logBatch({ attributes: Array(LIMITS.recordParts + 1).fill({}) }, {}))
  expect(reply.json().partialSuccess.rejectedLogRecords).toBe('1')
  expect(await collector.takeRows()).toHaveLength(1)
})

test('a request beyond the memory budget gets 503, and gives its share back', async () => {
  const collector = await testCollector({ limits: { inFlightBytes: 100_000 } })
  expect(await collector.post(padded(200_000))).toMatchObject({ statusCode: 503, headers: { 'retry-after': '2' } })
  for (let sent = 0; sent < 5; sent++) expect((await collector.post(padded(60_000))).statusCode).toBe(200)
})
