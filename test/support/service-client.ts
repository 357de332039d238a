export const INGEST_TOKEN = 'ingest-token-for-tests'
export const ADMIN_TOKEN = 'admin-token-for-tests'

/** Talks to running services over HTTP, as the add-in and a poller would. */
export function serviceClient(collectorUrl, queryUrl) {
  const request = (path, { token = ADMIN_TOKEN, json, ...init } = {}) =>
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
      headers: { authorization: `Bearer ${INGEST_TOKEN}`, 'content-type': 'application/json', ...headers },
      body: JSON.stringify(body),
    })

  const RECORD_TYPES = ['prompt', 'model_call', 'tool_call', 'compaction', 'file_upload', 'other']
  const events = (query = '') => all(`/api/v1/events${query}`)
  const recordEvents = async (query = '') => (await events(query)).filter(({ type }) => RECORD_TYPES.includes(type))

  return { collectorUrl, queryUrl, request, get, all, post, events, recordEvents }
}
