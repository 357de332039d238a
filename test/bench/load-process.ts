// Drives load from a process of its own, over plain sockets, so that it takes as little of the machine as it can.
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { encodeExport } from '../../cli/demo/wire.ts'
import { spanSessions } from './traffic.ts'

const POOL_SPANS = 25_000
const LAP_BYTES = 4

/** Requests for one connection, each with the places of its ids. A new lap over them gets new ids. */
function prepare(sessions, { connections, batch, encoding, tokens }, connection) {
  const requests = []
  const spans = []
  while (spans.length < Math.max(batch, POOL_SPANS / connections)) spans.push(...sessions.next().value.spans)
  for (let from = 0; from + batch <= spans.length; from += batch) {
    const records = spans.slice(from, from + batch)
    const { body } = encodeExport(records, encoding)
    const head = [
      'POST /v1/traces HTTP/1.1',
      'host: collector',
      'origin: https://pivot.claude.ai',
      `authorization: Bearer ${tokens[connection % tokens.length]}`,
      `content-type: application/${encoding === 'json' ? 'json' : 'x-protobuf'}`,
      `content-length: ${body.length}`,
    ]
    const bytes = Buffer.concat([Buffer.from(`${head.join('\r\n')}\r\n\r\n`), body])
    const traces = records.map(({ traceId }) => Buffer.from(traceId, encoding === 'json' ? 'latin1' : 'hex'))
    const names = records.map(({ attributes }) => Buffer.from(attributes['session.id']))
    requests.push({ bytes, places: [...new Set([...traces, ...names].flatMap((id) => placesOf(id, bytes)))] })
  }
  return requests
}

function placesOf(id, bytes) {
  const places = []
  for (let at = bytes.indexOf(id); at >= 0; at = bytes.indexOf(id, at + 1)) places.push(at)
  return places
}

const marks = []
const lapMark = (lap) => (marks[lap] ??= Buffer.from(lap.toString(16).padStart(LAP_BYTES, '0')))

const readBuffer = Buffer.alloc(4096)
let laps = 0

function drive(requests, { port, seconds, rate, connections }, result, startedAt) {
  const firstLap = laps
  const gapMs = rate ? (1000 * connections) / rate : 0
  let [sent, dueAt, reply] = [0, startedAt + Math.random() * gapMs, '']
  return new Promise((resolve, reject) => {
    async function send() {
      if (performance.now() - startedAt > seconds * 1000) return socket.end(resolve)
      // At a fixed rate, time counts from when a request was due, so a stall shows in all that it delays.
      if (rate && dueAt > performance.now()) await sleep(dueAt - performance.now())
      if (!rate) dueAt = performance.now()
      const { bytes, places } = requests[sent % requests.length]
      const lap = firstLap + Math.floor(sent++ / requests.length)
      laps = Math.max(laps, lap + 1)
      for (const at of places) bytes.set(lapMark(lap), at)
      socket.write(bytes)
    }
    function receive(length) {
      reply += readBuffer.toString('latin1', 0, length)
      const bodyAt = reply.indexOf('\r\n\r\n') + 4
      if (bodyAt < 4 || reply.length < bodyAt + Number(/content-length: (\d+)/i.exec(reply)?.[1] ?? 0)) return
      result[reply.startsWith('HTTP/1.1 200') ? 'acknowledged' : 'refused']++
      if (rate) result.latencies.push(performance.now() - dueAt)
      dueAt += gapMs
      reply = ''
      send()
    }
    const onread = { buffer: readBuffer, callback: receive }
    const socket = connect({ port, host: '127.0.0.1', noDelay: true, onread }, send).on('error', reject)
  })
}

const shape = JSON.parse(process.argv[2])
const sessions = spanSessions(shape.seed)
const pools = Array.from({ length: shape.connections }, (_, connection) => prepare(sessions, shape, connection))

process.on('message', async (run) => {
  const result = { acknowledged: 0, refused: 0, latencies: [] }
  const startedAt = performance.now()
  await Promise.all(pools.map((requests) => drive(requests, { ...shape, ...run }, result, startedAt)))
  process.send({ ...result, seconds: (performance.now() - startedAt) / 1000 })
})
process.send('ready')
