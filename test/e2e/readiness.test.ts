import { Server } from 'node:net'
import { expect, onTestFinished, test, vi } from 'vitest'
import { freePort } from '../support/scratch.ts'
import { startService } from '../support/service.ts'

test('no port answers /readyz with 200 until every port of the process listens', async () => {
  const ports = { query: await freePort(), collector: await freePort() }
  const statusAt = (port) =>
    fetch(`http://127.0.0.1:${port}/readyz`, { headers: { connection: 'close' } }).then(
      ({ status }) => status,
      (error) => error.cause.code,
    )
  const statuses = async () => ({ query: await statusAt(ports.query), collector: await statusAt(ports.collector) })

  // Each server is kept from listening until both ports have been asked, so no moment of the start can be missed.
  const beforeEachListen = []
  const { listen } = Server.prototype
  const delayed = vi.spyOn(Server.prototype, 'listen').mockImplementation(function (...parts) {
    void statuses().then((found) => {
      beforeEachListen.push(found)
      listen.apply(this, parts)
    })
    return this
  })
  onTestFinished(() => delayed.mockRestore())
  const service = await startService({
    env: { AUDIT_QUERY_PORT: String(ports.query), AUDIT_COLLECTOR_PORT: String(ports.collector) },
  })
  onTestFinished(service.stop)

  expect(beforeEachListen).toEqual([
    { query: 'ECONNREFUSED', collector: 'ECONNREFUSED' },
    { query: 503, collector: 'ECONNREFUSED' },
  ])
  expect(await statuses()).toEqual({ query: 200, collector: 200 })
})
