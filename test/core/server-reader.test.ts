// What a real server does is in store.test.ts. These are the faults of a connection, from a scripted one.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test, vi } from 'vitest'
import { parseAddress } from '../../core/store/server-address.ts'
import { createServerReader } from '../../core/store/server-reader.ts'
import { selfSignedCertificate } from '../support/certificate.ts'
import { describeWithTool } from '../support/tools.ts'

const answer = (_request, reply) => reply.end('1\n')
const hangUp = (request) => request.socket.destroy()
const staySilent = () => {}

async function scripted(steps, { timeoutMs = 30_000, tls = undefined, path = '/audit' } = {}) {
  const requests = []
  const handle = (request, reply) => steps[requests.push(request) - 1](request, reply)
  const server = (tls ? createTlsServer(tls, handle) : createServer(handle)).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const closing = new AbortController()
  onTestFinished(() => {
    closing.abort()
    server.close()
  })
  const address = `${tls ? 'https' : 'http'}://ren%C3%A9:p%40ss%3A%25@127.0.0.1:${server.address().port}${path}`
  const options = { connections: 1, settings: { log_queries: 0 }, timeoutMs, signal: closing.signal }
  const reader = createServerReader(parseAddress(address), options)
  return { reader, read: async () => text(await reader('SELECT 1')), requests, closing }
}

test('the login travels in a header, and the database and settings in the address', async () => {
  const { read, requests } = await scripted([answer])
  expect(await read()).toBe('1\n')
  expect(requests[0].url).toBe('/?log_queries=0&database=audit')
  expect(requests[0].headers.authorization).toBe(`Basic ${Buffer.from('rené:p@ss:%').toString('base64')}`)
})

test('an address without a database leaves the choice to the server, as writes do', async () => {
  const { read, requests } = await scripted([answer], { path: '' })
  await read()
  expect(requests[0].url).toBe('/?log_queries=0')
})

test('a statement is sent again when a kept connection turns out to be closed', async () => {
  const { read, requests } = await scripted([answer, hangUp, answer])
  expect([await read(), await read()]).toEqual(['1\n', '1\n'])
  expect(requests[1].socket).toBe(requests[0].socket)
  expect(requests).toHaveLength(3)
})

test('a new connection that is closed is an error', async () => {
  const { read, requests } = await scripted([hangUp])
  await expect(read()).rejects.toMatchObject({ code: 'ECONNRESET' })
  expect(requests).toHaveLength(1)
})

test('a result that breaks off is an error, and is not asked for again', async () => {
  const { reader, read, requests } = await scripted([answer, (_request, reply) => reply.write('1\n'), answer, answer])
  await read()
  const begun = await reader('SELECT 1')
  requests[1].socket.resetAndDestroy()
  await expect(text(begun)).rejects.toMatchObject({ code: 'ECONNRESET' })
  await read()
  expect(requests).toHaveLength(3)
})

test('a statement may take longer than a connection may be idle', async () => {
  const { read } = await scripted([answer, (...exchange) => sleep(3000).then(() => answer(...exchange))])
  expect([await read(), await read()]).toEqual(['1\n', '1\n'])
})

test('a 200 that names an exception is that exception', async () => {
  const fail = (_request, reply) =>
    reply
      .writeHead(200, { 'x-clickhouse-exception-code': '159' })
      .end('Code: 159. DB::Exception: Too long. (TIMEOUT_EXCEEDED) (version 26.7.1.1)\n')
  await expect((await scripted([fail])).read()).rejects.toMatchObject({ type: 'TIMEOUT_EXCEEDED' })
})

test('a silent server is given up on', async () => {
  await expect((await scripted([staySilent], { timeoutMs: 50 })).read()).rejects.toThrow('timeout')
})

test('closing cuts off the statement under way and the one that waits', async () => {
  const { read, requests, closing } = await scripted([answer, staySilent])
  await read()
  const reads = Promise.allSettled([read(), read()])
  await vi.waitFor(() => expect(requests).toHaveLength(2), 10_000)
  closing.abort()
  expect((await reads).map(({ status }) => status)).toEqual(['rejected', 'rejected'])
  expect(requests).toHaveLength(2)
})

describeWithTool('openssl', 'over TLS', () => {
  test('a certificate that nobody vouches for is refused before the login is sent', async () => {
    const { read, requests } = await scripted([answer], { tls: selfSignedCertificate(['127.0.0.1']) })
    await expect(read()).rejects.toMatchObject({ code: 'DEPTH_ZERO_SELF_SIGNED_CERT' })
    expect(requests).toEqual([])
  })
})
