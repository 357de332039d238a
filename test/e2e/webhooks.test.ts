// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the config file has its own syntax for variables
import { expect, onTestFinished, test } from 'vitest'
import { startAgentsService } from '../../cli/demo/agents/service.ts'
import { Workspace } from '../../cli/demo/agents/workspace.ts'
import { HOUR } from '../../core/clock.ts'
import { connectorFor, connectorStatus } from '../support/connector.ts'
import { startProduct } from '../support/product.ts'
import { freePort } from '../support/scratch.ts'
import { configFile } from '../support/service.ts'
import { deliver, WEBHOOK_SECRET, webhookBody } from '../support/webhooks.ts'

const PATIENT = { timeout: 30_000 }

test('the built product follows a webhook long before its next round, and counts a deletion once', async () => {
  const workspace = new Workspace(Date.now() - HOUR)
  const api = await startAgentsService(workspace)
  const connectors = [connectorFor(api, { every_seconds: 3600, webhook_secret: WEBHOOK_SECRET })]
  const product = await startProduct({ AUDIT_CONFIG: configFile({ connectors }) })
  onTestFinished(() => product.kill().then(api.close))
  await expect.poll(() => connectorStatus(product), PATIENT).toMatchObject({ state: 'running' })

  const session = workspace.session(workspace.agent('Analyst'), workspace.environment('Research', []))
  const session_id = session.session.id
  const events = async () => (await product.recordEvents()).filter((event) => event.session_id === session_id)
  session.prompt('Hello')
  session.idle()
  expect(await deliver(product, webhookBody('session.status_idled', { session_id }))).toBe(200)
  await expect.poll(events, PATIENT).toContainEqual(expect.objectContaining({ type: 'prompt' }))

  workspace.sessions = []
  const deletion = webhookBody('session.deleted', { session_id })
  expect([await deliver(product, deletion), await deliver(product, deletion)]).toEqual([200, 200])
  await expect.poll(events, PATIENT).toContainEqual(expect.objectContaining({ possible_gap: true }))
  await product.settle()
  expect((await events()).filter(({ action }) => action === 'deleted')).toHaveLength(1)
})

test('a collector by itself takes webhooks without the API key, and without ClickHouse', async () => {
  const secrets = { api_key: '${env:UNSET_AGENTS_KEY}', webhook_secret: '${env:AGENTS_WEBHOOK}' }
  const settings = {
    AUDIT_CONFIG: configFile({ connectors: [{ name: 'agents', type: 'managed-agents', ...secrets }] }),
    AUDIT_CLICKHOUSE_URL: `http://127.0.0.1:${await freePort()}/audit`,
    AUDIT_SECRET: 'a secret that only the tests use, of full length',
    AGENTS_WEBHOOK: WEBHOOK_SECRET,
  }
  const collector = await startProduct(settings, 'collector')
  onTestFinished(collector.kill)
  expect(await deliver(collector, webhookBody('vault.deleted', { vault_id: 'vlt_1' }))).toBe(200)
  const { code, stderr } = await collector.stop()
  expect(code).toBe(0)
  expect(stderr).not.toContain(WEBHOOK_SECRET.slice(6))
})
