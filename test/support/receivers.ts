// Stand-ins for SIEMs, written from their documented contracts. Each enforces its limits and keeps what it took.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createTcpServer } from 'node:net'
import { Random } from '../../cli/demo/random.ts'

const json = (status, body, headers = {}) => ({ status, body: JSON.stringify(body), headers })

function splunk({ url, headers }, body, receiver) {
  if (headers.authorization !== `Splunk ${receiver.password}`) return json(403, { code: 4 })
  const waiting = receiver.unindexed
  if (url === '/services/collector/ack') {
    const [id] = JSON.parse(body).acks
    const batch = waiting.get(id)
    if (batch && waiting.delete(id)) for (const event of batch) receiver.take(event.id, event)
    return json(200, { acks: { [id]: Boolean(batch) } })
  }
  if (body.length > 1_000_000) return json(413, {})
  if (receiver.acknowledges && !headers['x-splunk-request-channel']) return json(400, { code: 10 })
  const events = []
  for (const envelope of String(body)
    .split('\n')
    .map((line) => JSON.parse(line))) {
    if (Object.keys(envelope).some((key) => !/^(event|time|host|source|sourcetype|index|fields)$/.test(key))) break
    if (receiver.dislikes(envelope.event.id)) {
      if (!receiver.acknowledges) for (const event of events) receiver.take(event.id, event)
      return json(400, { code: 6, 'invalid-event-number': events.length })
    }
    events.push(envelope.event)
  }
  if (!receiver.acknowledges) for (const event of events) receiver.take(event.id, event)
  // An indexer can die after the 200, and then the acknowledgement never comes.
  else if (!receiver.stumbles()) waiting.set(receiver.requests, events)
  return json(200, { code: 0, ackId: receiver.acknowledges ? receiver.requests : undefined })
}

function sentinel({ url, headers }, body, receiver) {
  if (url === '/tenant/oauth2/v2.0/token') {
    const form = new URLSearchParams(String(body))
    const isRight =
      form.get('client_secret') === receiver.password && form.get('scope') === 'https://monitor.azure.com//.default'
    return isRight ? json(200, { access_token: 'granted', expires_in: 3599 }) : json(401, { error: 'invalid_client' })
  }
  if (url !== '/dataCollectionRules/dcr-1/streams/Custom-AgentAudit?api-version=2023-01-01') return json(404, {})
  if (headers.authorization !== 'Bearer granted') return json(401, {})
  const rows = JSON.parse(body)
  if (body.length > 1_048_576 || rows.some(({ EventId }) => receiver.dislikes(EventId))) {
    return json(413, { error: { code: 'ContentLengthLimitExceeded' } })
  }
  for (const row of rows) receiver.take(row.EventId, row)
  return { status: 204 }
}

function elasticsearch({ headers }, body, receiver) {
  if (headers.authorization !== `ApiKey ${receiver.password}`)
    return json(401, { error: { type: 'security_exception' } })
  const lines = String(body).split('\n')
  if (lines.pop() !== '' || headers['content-type'] !== 'application/x-ndjson') return json(400, {})
  const items = lines.flatMap((line, at) => {
    if (at % 2 === 1) return []
    const [{ _id }, document] = [JSON.parse(line).create, JSON.parse(lines[at + 1])]
    if (receiver.taken.has(_id)) return { create: { status: 409 } }
    if (receiver.indexError) return { create: { status: 400, error: { type: receiver.indexError } } }
    if (receiver.dislikes(_id))
      return { create: { status: 400, error: { type: 'document_parsing_exception', reason: lines[at + 1] } } }
    if (receiver.stumbles()) return { create: { status: 429 } }
    receiver.take(_id, document)
    return { create: { status: 201 } }
  })
  return json(200, { errors: items.some(({ create }) => create.status !== 201), items })
}

function otlp({ url, headers }, body, receiver) {
  if (url !== '/v1/logs' || headers['dd-api-key'] !== receiver.password) return json(403, {})
  const events = JSON.parse(body).resourceLogs[0].scopeLogs[0].logRecords.map(({ body }) =>
    JSON.parse(body.stringValue),
  )
  const good = events.filter(({ id }) => !receiver.dislikes(id))
  for (const event of good) receiver.take(event.id, event)
  return json(
    200,
    good.length < events.length ? { partialSuccess: { rejectedLogRecords: `${events.length - good.length}` } } : {},
  )
}

const HTTP_KINDS = {
  splunk: [splunk, () => ({ type: 'splunk', token: 'right' })],
  'splunk-ack': [
    splunk,
    () => ({ type: 'splunk', token: 'right', acknowledge: true, acknowledge_timeout_seconds: 0.3 }),
  ],
  sentinel: [
    sentinel,
    (authority) => ({
      type: 'sentinel',
      authority,
      rule_id: 'dcr-1',
      tenant_id: 'tenant',
      client_id: 'c',
      client_secret: 'right',
    }),
  ],
  elasticsearch: [elasticsearch, () => ({ type: 'elasticsearch', api_key: 'right' })],
  otlp: [otlp, () => ({ type: 'otlp', encoding: 'json', headers: { 'dd-api-key': 'right' } })],
}
export const RECEIVER_KINDS = [...Object.keys(HTTP_KINDS), 'syslog']

function httpServer(answer, receiver, random) {
  const faults = [
    json(429, {}, { 'retry-after': '0' }),
    json(503, {}),
    { status: 502, body: '<html>' },
    'hang',
    'reset',
  ]
  return createServer(async (request, reply) => {
    const body = Buffer.concat(await request.toArray().catch(() => []))
    receiver.requests++
    const fault = receiver.stumbles() && random.pick(faults)
    if (fault) receiver.faults++
    if (fault === 'hang' || !request.complete) return
    if (fault === 'reset') return request.socket.resetAndDestroy()
    const { status, headers, body: text } = fault || answer(request, body, receiver)
    reply.writeHead(status, headers).end(text)
  })
}

function syslogServer(receiver, random) {
  return createTcpServer({ allowHalfOpen: true }, async (socket) => {
    socket.on('error', () => {})
    receiver.requests++
    const fault = receiver.stumbles() && random.pick(['hang', 'reset', 'close'])
    if (fault) receiver.faults++
    if (fault === 'close') socket.destroy()
    if (fault === 'reset') socket.once('data', () => socket.resetAndDestroy())
    if (fault) return
    const chunks = []
    await once(
      socket.on('data', (chunk) => chunks.push(chunk)),
      'end',
    ).catch(() => {})
    for (let rest = Buffer.concat(chunks); rest.length > 0; ) {
      const start = rest.indexOf(' ') + 1
      const end = start + Number(rest.toString('latin1', 0, start))
      if (end - start <= 8000)
        receiver.take(/externalId=(\S+)/.exec(rest.subarray(start, end))?.[1], String(rest.subarray(start, end)))
      rest = rest.subarray(end)
    }
    socket.end()
  })
}

/** `sink` is the config that points at it. Set `faultRate`, `disliked` and `password` to make it misbehave. */
export async function startReceiver(kind, seed = 1) {
  const random = new Random(seed)
  const receiver = {
    taken: new Map(),
    unindexed: new Map(),
    disliked: new Set(),
    acknowledges: kind === 'splunk-ack',
    password: 'right',
    /** Elasticsearch's error for every document. */
    indexError: null,
    faultRate: 0,
    /** How many requests it has failed on purpose. */
    faults: 0,
    requests: -1,
    takes: 0,
    take: (id, event) => receiver.taken.set(id, event) && receiver.takes++,
    dislikes: (id) => receiver.disliked.has(id),
    stumbles: () => random.chance(receiver.faultRate),
  }
  const [answer, settings] = HTTP_KINDS[kind] ?? []
  const server = answer ? httpServer(answer, receiver, random) : syslogServer(receiver, random)
  const sockets = new Set()
  await once(server.on('connection', (socket) => sockets.add(socket)).listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  const url = `http://127.0.0.1:${port}`
  const own = answer ? { url, ...settings(url) } : { type: 'syslog', host: '127.0.0.1', port, tls: false }
  return Object.assign(receiver, {
    sink: { name: kind, timeout_seconds: 0.5, ...own },
    close() {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  })
}
