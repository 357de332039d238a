import { afterEach, expect, test, vi } from 'vitest'
import { sendError } from '../../cli/demo/agents/service.ts'
import { Api } from '../../query/connectors/managed-agents/api.ts'
import { useAgents } from '../support/agents.ts'
import { connectorFor, connectorStatus } from '../support/connector.ts'
import { runCommand } from '../support/product.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'

const agents = useAgents()
const { service, workspace } = agents
const command = (...words) =>
  runCommand(['connectors', ...words], { AUDIT_QUERY_URL: service.queryUrl, AUDIT_ADMIN_TOKEN: ADMIN_TOKEN })
const listOnce = (settings) =>
  new Api({ config: connectorFor(agents.api, settings), file: {} }).all(
    'the sessions',
    (beta, options) => beta.sessions.list({}, options),
    new AbortController().signal,
  )

function answer(write) {
  agents.api.intercept = (request, reply) => write(reply, request) !== false
}

afterEach(() => {
  agents.api.intercept = undefined
  vi.unstubAllEnvs()
})

test("a proxy's page pauses it loudly, deletes nothing, and it resumes by itself", async () => {
  agents.session().prompt('Hello')
  await agents.read()
  answer((reply) => reply.writeHead(200, { 'content-type': 'text/html' }).end('<html>Sign in</html>'))
  await expect.poll(() => connectorStatus(service)).toMatchObject({ state: 'paused', sessions: 1 })
  expect(await (await service.request('/metrics')).text()).toContain('audit_connector_paused{connector="agents"} 1')
  for (const { code, stdout } of await Promise.all([command('status'), command('test')]))
    expect([code, stdout]).toEqual([1, expect.stringContaining("not the API's JSON")])

  agents.api.intercept = undefined
  await agents.read()
  expect(await command('test', 'agents')).toMatchObject({ code: 0 })
  const actions = (await service.events()).flatMap(({ action }) => action ?? [])
  expect(actions).toEqual(expect.arrayContaining(['connector_paused', 'connector_resumed']))
  expect(actions).not.toContain('deleted')
})

test.each([
  ['a bad key', (reply) => sendError(reply, 401, 'authentication_error')],
  ["a proxy's 404", (reply) => reply.writeHead(404).end('<html>Not found</html>')],
  ['a redirect', (reply) => reply.writeHead(302, { location: '/v1/vaults' }).end()],
  ['JSON that is no list', (reply) => reply.end('{"status":"ok"}')],
])('%s is never taken for an empty list', async (_name, write) => {
  answer((reply, { headers }) => headers.authorization === 'Bearer other' && write(reply))
  await expect(listOnce({ api_key: 'other' })).rejects.toMatchObject({ kind: 'refused' })
})

test('it waits as long as Retry-After asks, and hands a long wait to its caller', async () => {
  const times = []
  answer((reply, { headers }) => {
    if (headers.authorization !== 'Bearer other') return false
    times.push(performance.now())
    sendError(reply.setHeader('retry-after', ['1', '90'][times.length - 1]), 429, 'rate_limit_error')
  })
  await expect(listOnce({ api_key: 'other' })).rejects.toMatchObject({ kind: 'outage', waitMs: 90_000 })
  expect(times[1] - times[0]).toBeGreaterThan(990)
})

test("it only reads, and takes nothing from the host's environment", async () => {
  vi.stubEnv('ANTHROPIC_BASE_URL', `${agents.api.url}/wrong`)
  vi.stubEnv('ANTHROPIC_AUTH_TOKEN', 'of-the-host')
  vi.stubEnv('ANTHROPIC_CUSTOM_HEADERS', 'authorization: of-the-host\nx-extra: of-the-host\nbad name: of-the-host')
  const requests = []
  answer((_reply, { method, url, headers }) => !requests.push({ method, url, headers }))
  await listOnce()
  await agents.read()
  expect(JSON.stringify(requests)).not.toMatch(/of-the-host|wrong/)
  expect(new Set(requests.map(({ method }) => method))).toEqual(new Set(['GET']))
})

test('sessions that cannot be read are reported, and those behind them are read meanwhile', async () => {
  const [healthy, ...broken] = [1, 2, 3, 4].map(() => agents.session())
  answer((reply, { url }) => {
    if (!broken.some(({ session }) => url.includes(session.id))) return false
    sendError(reply.setHeader('x-should-retry', 'false'), 500, 'api_error')
  })
  for (const one of [healthy, ...broken]) one.prompt('Hello')
  const status = { state: 'retrying', error: expect.stringContaining('500'), sessions: workspace.sessions.length }
  await expect.poll(() => connectorStatus(service)).toMatchObject(status)
  await service.settle()
  expect((await service.transcript(healthy.session.id)).turns[0].prompt.text).toBe('Hello')
})

test('an event that appears after the end is found, and so is one of a session that seemed deleted', async () => {
  const [ended, hidden] = [agents.session(), agents.session()]
  await agents.read()
  ended.prompt('Late')
  const late = ended.events.splice(0)
  ended.archive()
  workspace.sessions.pop()
  await agents.read()
  ended.events.push(...late)
  workspace.sessions.push(hidden)
  hidden.prompt('Late')
  await agents.read()
  for (const { session } of [ended, hidden])
    expect((await service.transcript(session.id)).turns[0].prompt.text).toBe('Late')

  workspace.sessions.pop()
  await agents.read()
  const events = (await service.recordEvents()).filter(({ session_id }) => session_id === hidden.session.id)
  expect(events.flatMap(({ action }) => action ?? [])).toEqual(['created', 'deleted', 'deleted'])
  expect(events.filter(({ possible_gap }) => possible_gap)).toHaveLength(2)
  expect(events.filter(({ name }) => name === 'session.reappeared')).toHaveLength(1)
})
