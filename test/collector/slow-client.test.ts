import { connect } from 'node:net'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { ADD_IN_ORIGIN, AUTHORIZED, testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'

const head = (authorization) =>
  `POST /v1/traces HTTP/1.1\r\nHost: collector\r\nOrigin: ${ADD_IN_ORIGIN}\r\nAuthorization: ${authorization}\r\n` +
  'Content-Type: application/json\r\nContent-Length: 100000\r\n\r\n'

/** Sends `start`, then perhaps a byte now and then, and gives all that was heard once the collector hangs up. */
async function stall(start, { drips = false } = {}) {
  const collector = await testCollector({ limits: { headersMs: 300, bodyMs: 300 } })
  const socket = connect(Number(new URL(await collector.listen()).port), '127.0.0.1')
  const heard = []
  socket.on('data', (chunk) => heard.push(chunk)).on('error', () => {})
  const closed = new Promise((resolve) => socket.on('close', resolve))
  socket.write(start)
  const dripping = drips ? setInterval(() => socket.write(' '), 40) : undefined
  await closed
  clearInterval(dripping)
  expect((await collector.post(span('next'))).statusCode).toBe(200)
  expect(await collector.takeRecords()).toMatchObject([{ name: 'next' }])
  return heard.join('')
}

test('a body that stops gets 408 with CORS headers', async () => {
  const reply = await stall(`${head(AUTHORIZED.authorization)}{`)
  expect(reply).toMatch(/^HTTP\/1.1 408/)
  expect(reply).toContain(`access-control-allow-origin: ${ADD_IN_ORIGIN}`)
})

test('a trickle does not extend the deadline', async () => {
  expect(await stall(head(AUTHORIZED.authorization), { drips: true })).not.toMatch(/^HTTP\/1.1 200/)
})

test('headers that never end lose the connection', async () => {
  expect(await stall('POST /v1/traces HTTP/1.1\r\nHost: coll')).toMatch(/^HTTP\/1.1 408/)
})

test('without a token the 401 does not wait for the body, and the connection is not held', async () => {
  expect(await stall(head('Bearer wrong'), { drips: true })).toMatch(/^HTTP\/1.1 401/)
})

test.each([
  ['plain', '', (body) => body],
  ['gzip', 'Content-Encoding: gzip\r\n', gzipSync],
])('a whole %s body is kept although its sender hangs up at once', async (_, coding, encode) => {
  const collector = await testCollector()
  const socket = connect(Number(new URL(await collector.listen()).port), '127.0.0.1').on('error', () => {})
  const body = encode(Buffer.from(JSON.stringify(span('last words'))))
  const start = head(AUTHORIZED.authorization).replace('100000\r\n', `${body.length}\r\n${coding}`)
  socket.write(Buffer.concat([Buffer.from(start), body]), () => socket.destroy())
  await expect.poll(() => collector.takeRecords()).toMatchObject([{ name: 'last words' }])
})
