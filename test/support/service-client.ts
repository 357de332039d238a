import { setTimeout as sleep } from 'node:timers/promises'
import { newSpanId, span } from './otlp.ts'

export const INGEST_TOKEN = 'ingest-token-for-tests'
export const ADMIN_TOKEN = 'admin-token-for-tests'
const MARKER = 'test-marker'

/** Talks to running services over HTTP, as the add-in and a poller would. */
export function serviceClient(collectorUrl, queryUrl, adminToken = ADMIN_TOKEN, ingestToken = INGEST_TOKEN) {
  const request = (path, { token = adminToken, json, ...init } = {}) =>
    fetch(queryUrl + path, {
      ...(json && { method: 'POST', body: JSON.stringify(json) }),
      ...init,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(json && { 'content-type': 'application/json' }),
        ...init.headers,
      },
    })

  async function get(path, options = {}) {
    const reply = await request(path, options)
    if (!reply.ok) throw new Error(`${path} gave ${reply.status}: ${await reply.text()}`)
    return reply.json()
  }

  /** Every item of a list, following its cursors. */
  async function all(path) {
    const first = `${path}${path.includes('?') ? '&' : '?'}limit=1000`
    let page = await get(first)
    const items = [...page.data]
    while (page.has_more) {
      page = await get(`${first}&cursor=${page.next_cursor}`)
      items.push(...page.data)
    }
    return items
  }

  /** Posts an OTLP JSON export to the route for its signal. */
  const post = (body, headers = {}) =>
    fetch(`${collectorUrl}/v1/${body.resourceLogs ? 'logs' : 'traces'}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${ingestToken}`, 'content-type': 'application/json', ...headers },
      body: JSON.stringify(body),
    })

  const RECORD_TYPES = ['prompt', 'model_call', 'tool_call', 'compaction', 'file_upload', 'other', 'resource_change']
  const events = (query = '') => all(`/api/v1/events${query}`)
  const recordEvents = async (query = '') =>
    (await events(query)).filter(({ type, service }) => RECORD_TYPES.includes(type) && service !== MARKER)

  let cursor = ''
  /** Waits until every accepted record and every read is in the ledger, by following a marker through. */
  async function settle() {
    while (/^audit_access_journal_backlog_bytes [1-9]/m.test(await (await request('/metrics')).text())) await sleep(100)
    // Retention may have passed the cursor since it was last used.
    if (cursor && (await request(`/api/v1/events?limit=1&cursor=${cursor}`)).status === 410) cursor = ''
    const spanId = newSpanId()
    await post(span('marker', {}, { spanId, resource: { 'service.name': MARKER } }))
    for (let from = cursor, hasMore = false, attempt = 0; attempt < 600; attempt++) {
      if (!hasMore) await sleep(100)
      const page = await get(`/api/v1/events?limit=1000&cursor=${from}`)
      hasMore = page.has_more
      from = page.next_cursor
      if (page.data.some(({ step_id }) => step_id === spanId)) {
        cursor = from
        return
      }
    }
    throw new Error('The marker did not reach the feed.')
  }

  /** Posts exports in order and waits for them to be in the ledger. */
  async function send(exports, headers = {}) {
    for (const body of exports) {
      const reply = await post(body, headers)
      const text = await reply.text()
      if (text !== '{}') throw new Error(`The collector answered ${reply.status}: ${text}`)
    }
    await settle()
  }

  const transcript = (id, query = '') => get(`/api/v1/sessions/${encodeURIComponent(id)}${query}`)

  /** Calls /bootstrap as the add-in does. `headers` holds what to send spans with. */
  async function bootstrap(token, headers = {}) {
    const reply = await fetch(`${collectorUrl}/bootstrap`, {
      headers: { authorization: `Bearer ${token}`, ...headers },
    })
    const body = await reply.json()
    return { status: reply.status, body, headers: { authorization: body.otlp_headers?.replace('Authorization=', '') } }
  }

  /** Imports rows as JSON Lines, or a string or Buffer as it is. */
  function importLog(log, query = '') {
    const body = Array.isArray(log) ? log.map((row) => JSON.stringify(row)).join('\n') : log
    return request(`/api/v1/identity-logs${query}`, { method: 'POST', body }).then((reply) => reply.json())
  }

  const keyWith = async (...scopes) => (await get('/api/v1/keys', { json: { name: scopes.join(' '), scopes } })).token

  return {
    keyWith,
    bootstrap,
    importLog,
    collectorUrl,
    queryUrl,
    request,
    get,
    all,
    post,
    send,
    settle,
    events,
    recordEvents,
    transcript,
  }
}
