import { once } from 'node:events'
import { createServer, request as forward } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { expect, onTestFinished, test } from 'vitest'
import { examine } from '../../cli/examination.ts'
import { selfSignedCertificate } from '../support/certificate.ts'
import { ADD_IN_ORIGIN, testCollector } from '../support/collector.ts'
import { runCommand } from '../support/product.ts'
import { INGEST_TOKEN } from '../support/service-client.ts'
import { describeWithTool } from '../support/tools.ts'

/** A proxy in front of a real collector. `answer` may reply by itself, and `edit` may change the collector's reply. */
async function behindProxy({ answer, edit, tls, env }) {
  const collector = await (await testCollector({ env })).listen()
  function handle(request, reply) {
    const own = answer?.(request)
    if (own) return request.resume().on('end', () => reply.writeHead(own).end())
    const { method, headers } = request
    const onward = forward(collector + request.url, { method, headers }, (upstream) => {
      edit?.(upstream, request)
      upstream.pipe(reply.writeHead(upstream.statusCode, upstream.headers))
    })
    return request.pipe(onward)
  }
  const proxy = tls ? createTlsServer(tls, handle) : createServer(handle)
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => proxy.close().closeAllConnections())
  return `http${tls ? 's' : ''}://127.0.0.1:${proxy.address().port}`
}

const BOOTSTRAP = { AUDIT_ENTRA_TENANT_ID: 'tenant', AUDIT_ENTRA_JWKS_URL: 'http://127.0.0.1:1/unused' }
const refuseLargeTokens =
  (status) =>
  ({ headers }) =>
    headers.authorization?.length > 8192 && status

async function resultsOf(url) {
  const results = []
  for await (const result of examine({ url, origin: ADD_IN_ORIGIN, token: INGEST_TOKEN })) results.push(result)
  return results
}

const stripCors =
  (when) =>
  ({ statusCode, headers }) =>
    when(statusCode) && delete headers['access-control-allow-origin']

test.each([
  [[], {}],
  [['Preflight'], { answer: ({ method }) => method === 'OPTIONS' && 401 }],
  [['Preflight'], { edit: ({ headers }) => Object.assign(headers, { 'access-control-allow-headers': '*' }) }],
  [['CORS on replies'], { edit: stripCors((status) => status === 200) }],
  [['CORS on errors'], { edit: stripCors((status) => status >= 400) }],
  [['Cache-Control'], { edit: ({ headers }) => Object.assign(headers, { 'cache-control': 'private, no-store' }) }],
  [['No redirects'], { answer: () => 302 }],
  [['Token'], { answer: ({ headers }) => void delete headers.authorization }],
  [['Body limit'], { answer: ({ headers }) => headers['content-length'] > 1e6 && 413 }],
  [['Large token'], { env: BOOTSTRAP, answer: refuseLargeTokens(400) }],
  [['Large token'], { env: BOOTSTRAP, answer: refuseLargeTokens(502) }],
  [[], { answer: refuseLargeTokens(400) }],
  [['Collector'], { answer: () => 502 }],
  [['Collector'], { answer: () => 503 }],
  [['Collector'], { answer: ({ method }) => method === 'POST' && 504 }],
  [['Collector'], { answer: ({ headers }) => headers['content-length'] > 1e6 && 502 }],
])('it finds %j', async (expected, proxy) => {
  const results = await resultsOf(await behindProxy(proxy))
  expect(results.filter(({ status }) => status === 'failed').map(({ check }) => check)).toEqual(expected)
})

test.each([
  [undefined, /AUDIT_PUBLIC_URL is unset/],
  ['http://localhost:4318', /loopback address/],
  ['https://elsewhere.example', /sends add-ins to https:..elsewhere/],
])('it warns of the endpoint that /bootstrap gives when the public URL is %s', async (AUDIT_PUBLIC_URL, advice) => {
  expect(await resultsOf(await behindProxy({ env: { ...BOOTSTRAP, AUDIT_PUBLIC_URL } }))).toContainEqual({
    check: 'Bootstrap endpoint',
    status: 'warning',
    advice: expect.stringMatching(advice),
  })
})

describeWithTool('openssl', 'over TLS', () => {
  test('it names an untrusted certificate, and warns of a private address', async () => {
    const tls = selfSignedCertificate(['127.0.0.1'])
    const run = (url, env) => runCommand(['doctor', url], { AUDIT_INGEST_TOKEN: INGEST_TOKEN, ...env })
    const url = await behindProxy({ tls })
    expect(await run(url)).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/failed +Certificate: It is not trusted/),
    })
    expect(await run(url, { NODE_EXTRA_CA_CERTS: tls.certPath })).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/warning +Public address/),
    })
  })
})
