import { mkdirSync, readdirSync, rmdirSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { SCOPES } from '../../core/settings/sign-in-config.ts'
import { useService } from '../support/service.ts'
import { ADMIN_TOKEN, INGEST_TOKEN } from '../support/service-client.ts'
import { codingExports, officeSession } from '../support/sessions.ts'

const PUBLIC = ['/healthz', '/readyz', '/metrics', '/openapi.json', '/auth/standing', '/auth/token', '/auth/sign-out']
const service = useService('server', {
  config: { metadata_attributes: ['workspace.host_paths', 'prompt_text', 'user.message'] },
})
const session = officeSession()
const coding = ['claude-code', 'cowork'].map((product) => codingExports(product, 'SECRET'))
let [routes, eventId] = []

beforeAll(async () => {
  await service.send([session.turn().query({ 'user.message': 'SECRET', 'document.url': 'SECRET', unknown: 'SECRET' })])
  await service.get(`/api/v1/sessions/${session.id}/comments`, { json: { comment: 'SECRET' } })
  await service.send(coding.flatMap(({ exports }) => exports))
  eventId = (await service.recordEvents())[0].id
  const { paths } = await service.get('/openapi.json')
  routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { security }]) => ({
      path: path.replace('{id}', session.id).replace('{event_id}', eventId),
      method: method.toUpperCase(),
      scope: security?.[0].bearer[0],
    })),
  )
})

const signIn = (token) => service.request('/auth/token', { token: null, json: { token } })
const cookieFrom = (reply) => ({ cookie: reply.headers.get('set-cookie').split(';')[0] })

test('every route but the public ones needs its scope', async () => {
  expect(
    routes
      .filter(({ scope }) => !scope)
      .map(({ path }) => path)
      .sort(),
  ).toEqual(PUBLIC.toSorted())
  const lacking = new Map()
  for (const scope of SCOPES) lacking.set(scope, await service.keyWith(...SCOPES.filter((other) => other !== scope)))
  for (const { path, method, scope } of routes.filter(({ scope }) => scope)) {
    const statuses = [null, INGEST_TOKEN, lacking.get(scope)].map(
      async (token) => (await service.request(path, { method, token })).status,
    )
    expect(await Promise.all(statuses), `${method} ${path}`).toEqual([401, 401, 403])
  }
})

test('with every scope but content:read, no route gives content or tells whether it matches', async () => {
  const token = await service.keyWith(...SCOPES.filter((scope) => scope !== 'content:read'))
  const formats = ['html', 'csv', 'markdown', 'json&download=true']
  const exports = [session, ...coding].flatMap(({ id }) =>
    formats.map((format) => `/api/v1/sessions/${id}?format=${format}`),
  )
  for (const path of exports) expect(await (await service.request(path)).text(), path).toContain('SECRET')
  for (const path of [...routes.filter(({ method }) => method === 'GET').map(({ path }) => path), ...exports]) {
    expect(await (await service.request(path, { token })).text(), path).not.toContain('SECRET')
  }
  const probes = ['q=a', 'document=a', 'preview=true', 'q=a&format=csv'].map((query) => `sessions?${query}`)
  for (const path of [...probes, 'document-history?url=a', 'events?content=true']) {
    expect((await service.request(`/api/v1/${path}`, { token })).status, path).toBe(403)
  }
  expect((await service.request('/api/v1/overview?q=a', { token })).status).toBe(400)
})

test('a console cookie is HttpOnly and SameSite, needs the CSRF token to change anything, and ends at sign-out', async () => {
  const reply = await signIn(ADMIN_TOKEN)
  expect(reply.headers.get('set-cookie')).toMatch(/HttpOnly; SameSite=Strict/)
  const headers = cookieFrom(reply)
  const { login } = await service.get('/auth/standing', { token: null, headers })
  const comment = (more) =>
    service.request(`/api/v1/sessions/${session.id}/comments`, {
      token: null,
      headers: { ...headers, ...more },
      json: { comment: 'c' },
    })
  const csrf = { 'x-csrf-token': login.csrf_token }
  expect([
    (await comment({})).status,
    (await comment({ 'x-csrf-token': 'a' })).status,
    (await comment(csrf)).status,
  ]).toEqual([403, 403, 201])
  await service.request('/auth/sign-out', { method: 'POST', token: null, headers: { ...headers, ...csrf } })
  expect((await comment(csrf)).status).toBe(401)
})

test('a sign-in by key ends with the key, and wrong tokens are recorded and throttled', async () => {
  const { id, token } = await service.get('/api/v1/keys', { json: { name: 'k', scopes: ['sessions:read'] } })
  const headers = cookieFrom(await signIn(token))
  await service.request(`/api/v1/keys/${id}`, { method: 'DELETE' })
  expect((await service.request('/api/v1/sessions', { token: null, headers })).status).toBe(401)
  const statuses = []
  for (let attempt = 0; attempt < 12; attempt++) statuses.push((await signIn('wrong')).status)
  expect([statuses[0], statuses.at(-1), (await signIn(ADMIN_TOKEN)).status]).toEqual([401, 429, 429])
  await service.settle()
  expect((await service.get('/api/v1/access-log?type=admin')).data[0].action).toBe('sign_in_refused')
})

test('content is not served while its reading cannot be recorded', async () => {
  const journal = join(service.settings.dataDir, 'access-journal')
  await expect.poll(() => readdirSync(journal)).toEqual([])
  rmdirSync(journal)
  const paths = [session.id, `${session.id}?format=html`, `${session.id}/records/${eventId}`, `${session.id}/history`]
  for (const path of [
    ...paths.map((rest) => `sessions/${rest}`),
    'sessions?q=secret&preview=true',
    'events?content=true',
  ]) {
    const reply = await service.request(`/api/v1/${path}`)
    expect([reply.status, (await reply.text()).includes('SECRET')], path).toEqual([503, false])
  }
  expect((await service.request('/readyz')).status).toBe(503)
  mkdirSync(journal)
  expect((await service.request('/readyz')).status).toBe(200)
})

test('while ClickHouse takes no events, a change is refused, and a read reaches the feed later', async () => {
  await service.server.sql('RENAME TABLE inbox TO away')
  const hold = await service.request('/api/v1/holds', { json: { session_id: session.id, reason: 'Unrecorded' } })
  expect(hold.status).toBe(503)
  expect((await service.request(`/api/v1/sessions/${session.id}?format=markdown`)).status).toBe(200)
  await service.server.sql('RENAME TABLE away TO inbox')
  await service.settle()
  expect((await service.events('?type=access')).at(-1)).toMatchObject({ details: { format: 'markdown' } })
  expect(await service.all('/api/v1/holds')).toEqual([])
})
