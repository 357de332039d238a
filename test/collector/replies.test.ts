import { describe, expect, test } from 'vitest'
import { AUTHORIZED, JSON_TYPE, PROTOBUF_TYPE, testCollector } from '../support/collector.ts'
import { log, span } from '../support/otlp.ts'
import { fromProtobuf, toProtobuf } from '../support/protobuf.ts'

describe.each([
  { name: 'JSON', type: JSON_TYPE, encode: JSON.stringify, success: '{}', status: (reply) => reply.json() },
  {
    name: 'protobuf',
    type: PROTOBUF_TYPE,
    encode: (body) => toProtobuf(body),
    success: '',
    status: (reply) => fromProtobuf('Status', reply.rawPayload),
  },
])('in $name', ({ type, encode, success, status }) => {
  test.each([
    ['a span', '/v1/traces', span('step'), 1],
    ['a log record', '/v1/logs', log('event'), 1],
    ['an empty request', '/v1/traces', {}, 0],
    ['an empty envelope', '/v1/logs', { resourceLogs: [{ scopeLogs: [{}] }, {}] }, 0],
    ['a metrics request', '/v1/metrics', {}, 0],
  ])('%s gets the empty response', async (_name, url, body, kept) => {
    const collector = await testCollector()
    const reply = await collector.post(encode(body), type, url)
    expect(reply).toMatchObject({ statusCode: 200, body: success, headers: type })
    expect(await collector.takeRows()).toHaveLength(kept)
  })

  test.each([
    [400, '/v1/traces', {}],
    [400, '/v1/%zz', {}],
    [401, '/v1/traces', { authorization: undefined }],
    [404, '/v1development/profiles', {}],
    [405, '/healthz', {}],
    [415, '/v1/traces', { 'content-encoding': 'br' }],
  ])('a %i from %s is a Status that does not quote the request', async (statusCode, url, headers) => {
    const reply = await (await testCollector()).post('SECRET', { ...type, ...headers }, url)
    expect(reply).toMatchObject({ statusCode, headers: type })
    expect(status(reply).message).toMatch(/\w/)
    expect(reply.body).not.toContain('SECRET')
  })
})

test.each(['text/plain', 'nonsense', undefined])('the content type %s gets 415', async (type) => {
  const reply = await (await testCollector()).post('{}', { 'content-type': type })
  expect(reply).toMatchObject({ statusCode: 415, headers: JSON_TYPE })
})

test.each(['[]', 'null', '{"resourceSpans":1}', '{"resourceSpans":['])('%s gets 400', async (body) => {
  expect((await (await testCollector()).post(body)).statusCode).toBe(400)
})

test('a 405 names the methods', async () => {
  const reply = await (await testCollector()).app.inject({ url: '/v1/traces', headers: AUTHORIZED })
  expect(reply).toMatchObject({ statusCode: 405, headers: { allow: 'POST, OPTIONS' } })
})

test('an unexpected failure is a 503, which senders retry', async () => {
  const collector = await testCollector()
  collector.journal.append = () => Promise.reject(new TypeError('a bug'))
  expect((await collector.post(span('step'))).statusCode).toBe(503)
  expect(await collector.metric('audit_requests_rejected_total{reason="internal"}')).toBe(1)
})
