import { once } from 'node:events'
import { createServer, request as forward } from 'node:http'
import { onTestFinished } from 'vitest'
import { startClickhouse } from './clickhouse-server.ts'

/**
 * A ClickHouse server behind a relay, for one test. `edit` gets the body of each request, which is the statement of a
 * query or a command, and returns the body to pass on. If it returns null, the request is left without an answer.
 */
export async function startRelayedClickhouse(edit) {
  const server = await startClickhouse()
  const relay = createServer(async (request, reply) => {
    const received = Buffer.concat(await request.toArray().catch(() => []))
    // Latin-1 keeps every byte as it is.
    const body = request.complete ? edit(received.toString('latin1')) : null
    if (body === null) return
    const { 'content-length': _length, 'transfer-encoding': _encoding, ...headers } = request.headers
    const target = { host: '127.0.0.1', port: server.httpPort, method: request.method, path: request.url, headers }
    forward(target, (answer) => answer.pipe(reply.writeHead(answer.statusCode, answer.headers)))
      .on('error', () => reply.destroy())
      .end(Buffer.from(body, 'latin1'))
  })
  await once(relay.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    relay.close().closeAllConnections()
    return server.kill()
  })
  return { url: `http://127.0.0.1:${relay.address().port}/audit`, sql: server.sql }
}
