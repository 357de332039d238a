import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Agent, request } from 'undici'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startAgentsService } from '../../cli/demo/agents/service.ts'
import { Workspace } from '../../cli/demo/agents/workspace.ts'
import { startTenant } from '../../cli/demo/tenant.ts'
import { selfSignedCertificate } from '../support/certificate.ts'
import { ADD_IN_ORIGIN, AUTHORIZED, JSON_TYPE } from '../support/collector.ts'
import { connectorFor } from '../support/connector.ts'
import { exampleIn } from '../support/examples.ts'
import { span } from '../support/otlp.ts'
import { startProgram } from '../support/program.ts'
import { freePort, scratchDirectory } from '../support/scratch.ts'
import { startService } from '../support/service.ts'
import { describeWithTool, toolPath } from '../support/tools.ts'
import { signed, WEBHOOK_SECRET, webhookBody } from '../support/webhooks.ts'

const NAME = 'audit.example.com'

describeWithTool(['nginx', 'openssl'], 'the nginx example', () => {
  let [api, tenant, service, nginx, port, dispatcher] = []
  async function call(path, { headers, ...options }) {
    const all = { host: NAME, origin: ADD_IN_ORIGIN, ...headers }
    const reply = await request(`https://127.0.0.1:${port}${path}`, { ...options, headers: all, dispatcher })
    await reply.body.dump()
    return [reply.statusCode, reply.headers['access-control-allow-origin']]
  }

  beforeAll(async () => {
    tenant = await startTenant()
    const env = { ...tenant.environment, AUDIT_PUBLIC_URL: `https://${NAME}`, AUDIT_TRUST_PROXY: '127.0.0.1' }
    api = await startAgentsService(new Workspace(Date.now()))
    const connectors = [connectorFor(api, { webhook_secret: WEBHOOK_SECRET })]
    service = await startService({ env, config: { connectors } })
    port = await freePort()
    const directory = scratchDirectory()
    const { cert, certPath, keyPath } = selfSignedCertificate([NAME])
    const example = exampleIn('docs/setup.md', 'nginx')
      .replace('listen 443', `listen 127.0.0.1:${port}`)
      .replace('/etc/ssl/audit.pem', certPath)
      .replace('/etc/ssl/audit.key', keyPath)
      .replace('http://127.0.0.1:4318', service.collectorUrl)
    const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`)
    // Another site is the port's default, because nginx takes some limits from the default.
    const other = `server { listen 127.0.0.1:${port} ssl default_server; ssl_certificate ${certPath}; ssl_certificate_key ${keyPath}; }`
    const config = join(directory, 'nginx.conf')
    writeFileSync(
      config,
      `daemon off; master_process off; pid pid; error_log stderr; events {}
       http { access_log off; ${folders.join(' ')} ${other} ${example} }`,
    )
    nginx = await startProgram(toolPath('nginx'), ['-e', 'stderr', '-p', directory, '-c', config], port)
    dispatcher = new Agent({ connect: { ca: cert } })
  })
  afterAll(() => Promise.all([dispatcher?.destroy(), nginx?.kill(), service?.stop(), tenant?.close(), api?.close()]))

  test.each([9, 16, 24])('an Entra token of %d KB gets its settings', async (kilobytes) => {
    const groups = Array.from({ length: kilobytes * 20 }, () => crypto.randomUUID())
    const token = await tenant.sign({ oid: 'oid-1', preferred_username: 'ada@demo.example', groups })
    expect(token.length).toBeGreaterThan(kilobytes * 1024)
    expect(await call('/bootstrap', { headers: { authorization: `Bearer ${token}` } })).toEqual([200, ADD_IN_ORIGIN])
  })

  test('a webhook arrives with its signature intact', async () => {
    const body = webhookBody('vault.created', { id: 'vlt_1' })
    const [status] = await call('/webhooks/agents', { method: 'POST', headers: signed(body), body })
    expect(status).toBe(200)
  })

  test("a preflight passes, and so does an export beyond nginx's default size", async () => {
    const headers = { 'access-control-request-method': 'POST' }
    expect(await call('/v1/traces', { method: 'OPTIONS', headers })).toEqual([204, ADD_IN_ORIGIN])
    const body = JSON.stringify(span('marker', {})).padEnd(2 * 2 ** 20)
    const post = { method: 'POST', headers: { ...AUTHORIZED, ...JSON_TYPE }, body }
    expect(await call('/v1/traces', post)).toEqual([200, ADD_IN_ORIGIN])
  })
})
