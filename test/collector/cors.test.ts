import { expect, test } from 'vitest'
import { LIMITS } from '../../collector/limits.ts'
import { ADD_IN_ORIGIN, testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'
import { spanBatch } from '../support/otlp-batches.ts'

const preflight = ({ app }, headers = {}) =>
  app.inject({
    method: 'OPTIONS',
    url: '/v1/traces',
    headers: { origin: ADD_IN_ORIGIN, 'access-control-request-method': 'POST', ...headers },
  })

test.each([
  ['success', 200, ({ post }) => post(span('step'))],
  ['partial success', 200, ({ post }) => post(spanBatch({}))],
  ['a preflight', 204, (collector) => preflight(collector)],
  ['a bad body', 400, ({ post }) => post('{')],
  ['a bad URL', 400, ({ post }) => post('{}', {}, '/%zz')],
  ['no token', 401, ({ post }) => post('{}', { authorization: undefined })],
  ['an unknown route', 404, ({ post }) => post('{}', {}, '/v2/traces')],
  ['a wrong method', 405, ({ post }) => post('{}', {}, '/healthz')],
  ['a large body', 413, ({ post }) => post(Buffer.alloc(LIMITS.bodyBytes + 1))],
  ['a wrong type', 415, ({ post }) => post('{}', { 'content-type': 'text/plain' })],
  ['an invalid type', 415, ({ post }) => post('{}', { 'content-type': ';' })],
  ['a closed journal', 503, ({ post, journal }) => journal.close().then(() => post(span('step')))],
])('the reply to %s has CORS headers and never no-store', async (_name, status, send) => {
  const { statusCode, headers } = await send(await testCollector())
  expect(statusCode).toBe(status)
  expect(headers['access-control-allow-origin']).toBe(ADD_IN_ORIGIN)
  expect(headers.vary).toContain('Origin')
  expect(headers['cache-control'] ?? '').not.toContain('no-store')
  if (status === 503) expect(headers['access-control-expose-headers']).toBe('Retry-After')
})

test('a preflight needs no token, allows whatever headers it asks for, and may be cached', async () => {
  const asked = 'authorization,content-type,dd-api-key,x-anything'
  const { headers } = await preflight(await testCollector(), {
    'access-control-request-headers': asked,
    'access-control-request-private-network': 'true',
  })
  expect(headers).toMatchObject({
    'access-control-allow-headers': asked,
    'access-control-allow-methods': expect.stringContaining('POST'),
    'access-control-allow-private-network': 'true',
    'access-control-max-age': '7200',
  })
})

test.each(['https://other.example', `${ADD_IN_ORIGIN}.other.example`, 'null'])('%s is not allowed', async (origin) => {
  const collector = await testCollector()
  const replies = [
    preflight(collector, { origin }),
    collector.post('{}', { origin }),
    collector.post('', { origin }, '/%zz'),
  ]
  for (const { headers } of await Promise.all(replies)) expect(headers['access-control-allow-origin']).toBeUndefined()
})

test('other origins can be configured', async () => {
  const origin = 'https://other.example'
  const collector = await testCollector({ env: { AUDIT_ALLOWED_ORIGINS: `${ADD_IN_ORIGIN},${origin}` } })
  expect((await preflight(collector, { origin })).headers['access-control-allow-origin']).toBe(origin)
})
