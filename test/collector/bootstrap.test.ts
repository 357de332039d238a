import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { SignJWT, UnsecuredJWT } from 'jose'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { startTenant, TENANT_ID } from '../../cli/demo/tenant.ts'
import { DAY, HOUR } from '../../core/clock.ts'
import { createLogger } from '../../core/log.ts'
import { ADD_IN_ORIGIN, testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'
import { configFile } from '../support/service.ts'

const OWN_APP = '11111111-1111-4111-8111-111111111111'
const USER = { oid: 'OID-1', preferred_username: 'Analyst@demo.example', name: 'Analyst', uti: 'uTi', sid: 'sid-1' }

let tenant = null
beforeAll(async () => {
  tenant = await startTenant()
})
afterAll(() => tenant.close())

async function endpoint(config = {}, { env, ...options } = {}) {
  const AUDIT_CONFIG = configFile(config)
  writeFileSync(join(dirname(AUDIT_CONFIG), 'SKILL.md'), '# Skill')
  const settings = { ...tenant.environment, AUDIT_PUBLIC_URL: 'https://audit.example', AUDIT_CONFIG, ...env }
  const collector = await testCollector({ env: settings, ...options })
  const call = async (token, app = 'excel') => {
    const authorization = token && { authorization: `Bearer ${await token}` }
    const headers = { origin: ADD_IN_ORIGIN, 'x-claude-user-agent': `claude-${app}/1.4.2`, ...authorization }
    return collector.app.inject({ url: '/bootstrap', headers })
  }
  return { ...collector, call, events: async () => (await collector.takeRows()).map(({ summary }) => summary) }
}
const headerOf = (reply) => ({ authorization: reply.json().otlp_headers.replace('Authorization=', '') })

test('a valid token gets a sparse reply, and the call is journalled without the bearer', async () => {
  const { call, takeRows } = await endpoint()
  const token = await tenant.sign(USER)
  const reply = await call(token, 'outlook')
  expect(reply.headers).toMatchObject({ 'cache-control': 'no-store', 'access-control-allow-origin': ADD_IN_ORIGIN })
  expect(reply.json()).toEqual({
    otlp_endpoint: 'https://audit.example',
    otlp_headers: expect.stringMatching(/^Authorization=Bearer [\w.-]+$/),
  })
  const rows = await takeRows()
  const user = { id: 'oid-1', email: 'analyst@demo.example', name: 'Analyst' }
  expect(rows.map(({ summary }) => summary)).toMatchObject([
    {
      outcome: 'accepted',
      user,
      uti: 'uTi',
      sid: 'sid-1',
      client_address: '127.0.0.1',
      app: 'outlook',
      app_version: '1.4.2',
    },
  ])
  for (const secret of [token, headerOf(reply).authorization])
    expect(JSON.stringify(rows)).not.toContain(secret.slice(-40))
})

describe('a token is refused, with CORS and its reason,', () => {
  const forged = async () => (await tenant.sign(USER)).replace(/\.[\w-]{20}(?=[\w-]+$)/, `.${'A'.repeat(20)}`)
  const symmetric = () => new SignJWT(USER).setProtectedHeader({ alg: 'HS256', kid: 'key-0' }).sign(Buffer.alloc(32))
  test.each([
    ['when missing', () => undefined, 'missing_token'],
    ['when it is no JWT', () => 'text', 'malformed_token'],
    ['when unsigned', () => new UnsecuredJWT(USER).encode(), 'malformed_token'],
    ['when signed with HS256', symmetric, 'malformed_token'],
    ['when its signature is altered', forged, 'bad_signature'],
    [
      'from another tenant',
      () => tenant.sign({ ...USER, iss: 'https://login.microsoftonline.com/x/v2.0' }),
      'wrong_issuer',
    ],
    ['for another app', () => tenant.sign({ ...USER, aud: OWN_APP }), 'wrong_audience'],
    ['when expired', () => tenant.sign(USER, Date.now() - DAY), 'expired'],
    ['when not valid yet', () => tenant.sign({ ...USER, nbf: Date.now() / 1000 + 600 }), 'expired'],
    ['with no expiry', () => tenant.sign({ ...USER, exp: undefined }), 'expired'],
    ['with no oid', () => tenant.sign({ ...USER, oid: undefined }), 'no_user'],
    ["when it is an app's own", () => tenant.sign({ ...USER, idtyp: 'app' }), 'no_user'],
  ])('%s', async (_name, token, reason) => {
    const { call, events } = await endpoint()
    const reply = await call(await token())
    expect([reply.statusCode, reply.headers['access-control-allow-origin']]).toEqual([401, ADD_IN_ORIGIN])
    expect(await events()).toMatchObject([{ outcome: 'refused', reason, user: null }])
  })
})

test('access tokens of both versions pass with the scope, and an ID token for the same app does not', async () => {
  const { call } = await endpoint({ entra: { client_id: OWN_APP, scopes: ['use'] } })
  const v1 = { oid: 'o', upn: 'u@demo.example', iss: `https://sts.windows.net/${TENANT_ID}/`, aud: `api://${OWN_APP}` }
  const status = async (claims) => (await call(tenant.sign(claims))).statusCode
  expect(await status({ ...v1, scp: 'other use' })).toBe(200)
  expect(await status({ ...USER, aud: OWN_APP, scp: 'use' })).toBe(200)
  expect(await status({ ...v1, scp: 'user' })).toBe(401)
  expect(await status({ ...USER, aud: OWN_APP })).toBe(401)
})

test.each([
  ['us-gov-high', 'login.microsoftonline.us'],
  ['china', 'login.partner.microsoftonline.cn'],
])('the cloud %s takes its own issuer alone', async (cloud, host) => {
  const { call } = await endpoint({ entra: { cloud, client_id: OWN_APP } })
  expect(
    (await call(tenant.sign({ ...USER, aud: OWN_APP, iss: `https://${host}/${TENANT_ID}/v2.0` }))).statusCode,
  ).toBe(200)
  expect((await call(tenant.sign({ ...USER, aud: OWN_APP }))).statusCode).toBe(401)
})

test('keys are cached and follow a rotation; without any, the answer is 503', async () => {
  const own = await startTenant()
  onTestFinished(own.close)
  const [warm, cold] = [await endpoint({}, { env: own.environment }), await endpoint({}, { env: own.environment })]
  expect((await warm.call(own.sign(USER))).statusCode).toBe(200)
  await own.rotateKey()
  expect((await warm.call(own.sign(USER))).statusCode).toBe(200)
  own.close()
  expect((await warm.call(own.sign(USER))).statusCode).toBe(200)
  const reply = await cold.call(own.sign(USER))
  expect([reply.statusCode, reply.headers['access-control-allow-origin']]).toEqual([503, ADD_IN_ORIGIN])
  expect(await cold.events()).toMatchObject([{ outcome: 'unavailable' }])
})

test('the last good keys outlast an outage for 24 hours', async () => {
  const own = await startTenant()
  onTestFinished(own.close)
  let now = Date.now()
  const { call } = await endpoint({}, { env: own.environment, clock: () => now })
  const statusAfter = async (hours) => {
    now += hours * HOUR
    return (await call(own.sign(USER, now))).statusCode
  }
  expect(await statusAfter(0)).toBe(200)
  own.close()
  expect([await statusAfter(2), await statusAfter(21.9), await statusAfter(0.2)]).toEqual([200, 200, 503])
})

test.each([undefined, 'http://localhost:4318', 'https://[::1]'])(
  'with the public URL %s, only this machine is given an endpoint, and the log warns',
  async (AUDIT_PUBLIC_URL) => {
    const lines = []
    const log = createLogger('warn', { write: (line) => lines.push(line) })
    const { app } = await endpoint({ bootstrap: { allow_anonymous: true } }, { env: { AUDIT_PUBLIC_URL }, log })
    expect(lines.join()).toContain('AUDIT_PUBLIC_URL')
    const replyTo = async (request) => (await app.inject({ url: '/bootstrap', ...request })).json()
    expect((await replyTo({})).otlp_endpoint).toBe(AUDIT_PUBLIC_URL ?? 'http://127.0.0.1:4318')
    for (const request of [
      { remoteAddress: '203.0.113.5' },
      { headers: { 'x-forwarded-for': '203.0.113.5' } },
      { headers: { host: 'audit.example' } },
      { headers: { connection: 'close' } },
    ]) {
      expect(Object.keys(await replyTo(request))).toEqual(['otlp_headers'])
    }
  },
)

describe('rules', () => {
  const rules = [
    // biome-ignore lint/suspicious/noTemplateCurlyInString: this is the config file's own syntax
    { set: { gateway_token: '${env:KEY}', new_key: { a: 1 }, inference_headers: { a: '{{gcp_project_id}}' } } },
    { when: { groups: ['G1'] }, set: { mcp_servers: [{ url: 'https://a' }], disabled_features: ['web_search'] } },
    { when: { roles: ['Trader'], apps: ['excel'] }, set: { skills: [{ name: 's', file: 'SKILL.md' }], new_key: null } },
    { when: { users: ['analyst@DEMO.example'] }, set: { inference_headers: { b: '2' }, expires_in_minutes: 60 } },
  ]
  const replyTo = async (claims, app) => {
    const { call, events } = await endpoint({ bootstrap: { rules } }, { env: { KEY: 'secret' } })
    const { otlp_endpoint: _endpoint, otlp_headers: _headers, ...set } = (await call(tenant.sign(claims), app)).json()
    return { set, event: (await events())[0] }
  }
  const everyone = { gateway_token: 'secret', new_key: { a: 1 }, inference_headers: { a: '{{gcp_project_id}}' } }

  test('add up by user, group, role and app', async () => {
    expect((await replyTo({ oid: 'x', roles: ['Trader'] }, 'word')).set).toEqual(everyone)
    expect((await replyTo({ ...USER, groups: ['g1'], roles: ['Trader'] }, 'excel')).set).toEqual({
      gateway_token: 'secret',
      inference_headers: { a: '{{gcp_project_id}}', b: '2' },
      mcp_servers: [{ url: 'https://a' }],
      disabled_features: ['web_search'],
      skills: [{ name: 's', content: btoa('# Skill') }],
      bootstrap_expires_at: expect.closeTo(Date.now() / 1000 + 3600, -3),
    })
  })

  test('only restrict a user whose groups overflowed, and that is reported', async () => {
    const { set, event } = await replyTo({ oid: 'x', _claim_names: { groups: 'src1' } })
    expect(set).toEqual({ ...everyone, disabled_features: ['web_search'] })
    expect(event.groups_overflowed).toBe(true)
  })
})

test('anonymous calls need the opt-in, and their token names nobody', async () => {
  const { call, post, takeRows } = await endpoint({ bootstrap: { allow_anonymous: true } })
  expect((await call('bad')).statusCode).toBe(401)
  expect((await post(span('x'), headerOf(await call()))).statusCode).toBe(200)
  expect((await takeRows()).at(-1).stamp.token).toBeUndefined()
})

test('earlier tokens stay valid, also after the secret changes; an old one is marked and an altered one refused', async () => {
  let now = Date.now()
  const issuer = await endpoint()
  const header = headerOf(await issuer.call(tenant.sign(USER)))
  await issuer.call(tenant.sign(USER))
  const secrets = { ingestToken: 'i', adminToken: 'a', secret: 'new', previousSecrets: ['secret-for-tests'.repeat(2)] }
  const { post, takeRows } = await endpoint({}, { secrets, clock: () => now })
  await post(span('x'), header)
  now += 31 * DAY
  await post(span('x'), header)
  expect((await takeRows()).map(({ stamp }) => [stamp.token.user.id, stamp.token.stale])).toEqual([
    ['oid-1', undefined],
    ['oid-1', true],
  ])
  expect((await post(span('x'), { authorization: header.authorization.replace('.W', '.X') })).statusCode).toBe(401)
  const stranger = await endpoint({}, { secrets: { ...secrets, previousSecrets: [] } })
  expect((await stranger.post(span('x'), header)).statusCode).toBe(401)
})

/** Rate limits refill as time passes, so with a running clock a slow machine would let more through. */
function stopRateLimitClock() {
  const now = vi.spyOn(performance, 'now').mockReturnValue(performance.now())
  onTestFinished(() => now.mockRestore())
}

test('a flood of refused calls takes little of the journal, and every call is counted', async () => {
  stopRateLimitClock()
  const { call, events, app } = await endpoint()
  for (let count = 0; count < 1000; count++) await call('bad')
  expect((await call(tenant.sign(USER))).statusCode).toBe(200)
  await app.close()
  const refused = (await events()).filter(({ outcome }) => outcome === 'refused')
  // A call that is recorded by itself has an address, and a count of calls has none.
  expect(refused.filter(({ client_address }) => client_address)).toHaveLength(100)
  expect(refused.reduce((sum, { calls }) => sum + calls, 0)).toBe(1000)
})

test("one user's flood gets 429, and costs nobody else anything", async () => {
  stopRateLimitClock()
  const { call, post } = await endpoint({}, { env: { AUDIT_USER_RECORDS_PER_SECOND: '1' } })
  const [loud, other] = [headerOf(await call(tenant.sign(USER))), headerOf(await call(tenant.sign({ oid: 'other' })))]
  const flood = { resourceSpans: Array.from({ length: 500 }, () => span('x').resourceSpans[0]) }
  expect((await post(flood, loud)).statusCode).toBe(200)
  const renewed = headerOf(await call(tenant.sign(USER)))
  expect(await post(span('x'), renewed)).toMatchObject({ statusCode: 429, headers: { 'retry-after': '2' } })
  expect([(await post(span('x'), other)).statusCode, (await post(span('x'))).statusCode]).toEqual([200, 200])
})
