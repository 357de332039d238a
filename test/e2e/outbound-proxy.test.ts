import { OAuth2Server } from 'oauth2-mock-server'
import { afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest'
import { startTenant } from '../../cli/demo/tenant.ts'
import { selfSignedCertificate } from '../support/certificate.ts'
import { startProxy } from '../support/outbound-proxy.ts'
import { startProduct } from '../support/product.ts'
import { RECEIVER_KINDS, startReceiver } from '../support/receivers.ts'
import { configFile } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { describeWithTool } from '../support/tools.ts'

const HTTP_SINKS = RECEIVER_KINDS.filter((kind) => kind !== 'syslog')
const hostOf = (url) => new URL(url).host

describeWithTool('openssl', 'behind an outbound proxy', () => {
  let [certificate, proxy] = []
  beforeAll(() => {
    certificate = selfSignedCertificate(['127.0.0.1'])
  })
  beforeEach(async () => {
    proxy = await startProxy(certificate)
  })
  afterEach(() => proxy.close())

  async function start(env, config = {}) {
    const product = await startProduct({ ...env, AUDIT_CONFIG: configFile(config) })
    onTestFinished(product.kill)
    return product
  }
  const proxyForEntra = () => ({ AUDIT_HTTPS_PROXY: proxy.url, NODE_EXTRA_CA_CERTS: certificate.certPath })

  test('each HTTP sink waits while the proxy refuses it, and then delivers through it with its own ca', async () => {
    const receivers = await Promise.all(HTTP_SINKS.map((kind) => startReceiver(kind)))
    const sinks = []
    for (const { sink, close } of receivers) {
      onTestFinished(close)
      const url = await proxy.putBehind(sink.url)
      const route = { url, proxy: proxy.url, ca: certificate.certPath, timeout_seconds: 30 }
      sinks.push({ ...sink, ...route, ...(sink.authority && { authority: url }) })
    }
    proxy.isRefusing = true
    const product = await start({}, { sinks })
    await product.send([officeSession().turn().tool({})])
    const [{ id }] = await product.recordEvents()
    const statuses = async () => (await product.get('/api/v1/sinks')).data
    await expect.poll(statuses).toMatchObject(sinks.map(() => ({ state: 'retrying', refused: 0 })))
    expect(proxy.bypasses).toBe(0)
    expect(proxy.refusals).toBeGreaterThanOrEqual(sinks.length)
    expect(JSON.stringify(await statuses()) + product.process.output.stderr).not.toMatch(/pass(@|%40)word/)

    proxy.isRefusing = false
    await expect
      .poll(() => receivers.filter(({ taken }) => taken.has(id)).map(({ sink }) => sink.name))
      .toEqual(HTTP_SINKS)
    expect(new Set(proxy.tunnels)).toEqual(new Set(sinks.map(({ url }) => hostOf(url))))
    expect(proxy.bypasses).toBe(0)
  })

  test("the tenant's signing keys are fetched through it, and a refusal is not blamed on the token", async () => {
    const tenant = await startTenant()
    onTestFinished(tenant.close)
    const keysUrl = `${await proxy.putBehind(tenant.environment.AUDIT_ENTRA_JWKS_URL)}/keys`
    const product = await start({ ...tenant.environment, AUDIT_ENTRA_JWKS_URL: keysUrl, ...proxyForEntra() })
    const token = await tenant.sign({ oid: 'analyst' })

    proxy.isRefusing = true
    expect((await product.bootstrap(token)).status).toBe(503)
    expect(proxy).toMatchObject({ refusals: 1, bypasses: 0 })
    proxy.isRefusing = false
    expect((await product.bootstrap(token)).status).toBe(200)
    expect(proxy).toMatchObject({ tunnels: [hostOf(keysUrl)], bypasses: 0 })
  })

  test('signing in with OpenID Connect reaches the provider through it', async () => {
    const provider = new OAuth2Server()
    await provider.issuer.keys.generate('RS256')
    await provider.start(0, '127.0.0.1')
    onTestFinished(() => provider.stop())
    const forBrowser = `http://127.0.0.1:${provider.address().port}`
    const issuer = await proxy.putBehind(forBrowser)
    provider.issuer.url = issuer
    provider.service.on('beforeTokenSigning', ({ payload }) => Object.assign(payload, { roles: ['Auditor'] }))
    const product = await start(proxyForEntra(), { sign_in: { oidc: { issuer, client_id: 'c', client_secret: 's' } } })
    async function visit(url, cookie = '') {
      const { headers } = await fetch(url, { redirect: 'manual', headers: { cookie } })
      const cookies = headers.getSetCookie().map((line) => line.split(';')[0])
      return { location: headers.get('location'), cookie: cookies.join('; ') }
    }

    proxy.isRefusing = true
    expect((await visit(`${product.queryUrl}/auth/oidc`)).location).toBe('/?sign_in=unreachable')
    expect(proxy).toMatchObject({ refusals: 1, bypasses: 0 })
    proxy.isRefusing = false
    const leaving = await visit(`${product.queryUrl}/auth/oidc`)
    const returning = await visit(leaving.location.replace(issuer, forBrowser))
    const { cookie } = await visit(returning.location, leaving.cookie)
    const { login } = await product.get('/auth/standing', { token: null, headers: { cookie } })
    expect(login).toMatchObject({ roles: ['auditor'] })
    expect(new Set(proxy.tunnels)).toEqual(new Set([hostOf(issuer)]))
    expect(proxy.bypasses).toBe(0)
  })
})
