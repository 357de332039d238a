import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { MINUTE } from '../../core/clock.ts'
import { testCollector } from '../support/collector.ts'
import { configFile } from '../support/service.ts'
import { signed, WEBHOOK_SECRET, webhookBody } from '../support/webhooks.ts'

const connector = { name: 'agents', type: 'managed-agents', api_key: 'unused', webhook_secret: WEBHOOK_SECRET }

async function start({ more = {}, insert = undefined, ...options } = {}) {
  const hints = []
  const connectors = [
    { ...connector, ...more },
    { ...connector, name: 'quiet', webhook_secret: undefined },
  ]
  const keep = async (_target, lines) => hints.push(JSON.parse(String(lines)).id)
  const database = { insert: (...given) => (insert ?? keep)(...given, keep) }
  const collector = await testCollector({ env: { AUDIT_CONFIG: configFile({ connectors }) }, database, ...options })
  const send = async (payload, headers = signed(payload), name = 'agents') =>
    (await collector.app.inject({ method: 'POST', url: `/webhooks/${name}`, headers, payload })).statusCode
  const counted = (outcome) => collector.metric(`audit_webhooks_total{connector="agents",outcome="${outcome}"}`)
  return { ...collector, send, hints, counted }
}

test('news of a session or a resource leaves a hint and no record', async () => {
  const { send, hints, takeRows, counted } = await start()
  const bodies = [
    webhookBody('session.status_idled', { session_id: 'sesn_1' }),
    ` ${webhookBody('session.thread_idled', { id: 'sesn_2', session_thread_id: 'sthr_1' })}\n`,
    webhookBody('vault.created', { vault_id: 'vlt_1' }),
    webhookBody('deployment_run.started', { id: 'run_1' }),
  ]
  for (const body of bodies) expect(await send(body)).toBe(200)
  await expect.poll(() => hints).toEqual(['sesn_1', 'sesn_2', '*'])
  expect([await takeRows(), await counted('hint'), await counted('ignored')]).toEqual([[], 3, 1])
})

test.each([
  ['session', 'session', 'sesn_1'],
  ['vault', 'vault', null],
  ['vault_credential', 'credential', null],
  ['memory_store', 'memory_store', null],
  ['agent', 'agent', null],
  ['environment', 'environment', null],
  ['deployment', 'deployment', null],
])('%s.deleted is in the journal before the reply, even if ClickHouse hangs', async (prefix, kind, session_id) => {
  const { send, takeRows } = await start({ insert: () => new Promise(() => undefined) })
  const resource_id = session_id ?? 'thing_1'
  expect(await send(webhookBody(`${prefix}.deleted`, { [`${prefix}_id`]: resource_id }))).toBe(200)
  expect(await takeRows()).toMatchObject([
    {
      stamp: { connector: { type: 'managed-agents', name: 'agents', channel: 'webhook' } },
      summary: { session_id, facts: { type: 'resource_change', kind, resource_id, action: 'deleted' } },
    },
  ])
})

test('a hint that ClickHouse did not take is tried again', async () => {
  let attempts = 0
  const insert = (target, lines, keep) => (++attempts === 1 ? Promise.reject(new Error('Down')) : keep(target, lines))
  const { send, hints } = await start({ insert })
  expect(await send(webhookBody('session.deleted', { id: 'sesn_1' }))).toBe(200)
  await expect.poll(() => hints, { timeout: 15_000 }).toEqual(['sesn_1'])
})

test('what is unsigned, wrongly signed, stale, large or unreadable is refused and leaves nothing', async () => {
  const { send, hints, takeRows, counted } = await start()
  const body = webhookBody('session.deleted', { id: 'sesn_1' })
  const large = body.padEnd(17 * 1024)
  expect({
    unsigned: await send(body, {}),
    otherKey: await send(body, signed(body, { key: Buffer.from('another key') })),
    altered: await send(body.replace('sesn_1', 'sesn_2'), signed(body)),
    stale: await send(body, signed(body, { at: Date.now() - 6 * MINUTE })),
    noTime: await send(body, { ...signed(body), 'webhook-timestamp': 'soon' }),
    large: await send(large),
    largeInChunks: await send(Readable.from([Buffer.from(large)]), signed(large)),
    notJson: await send('<html>'),
    oddId: await send(webhookBody('session.deleted', { id: 'not an id' })),
    noSecret: await send(body, signed(body), 'quiet'),
    noConnector: await send(body, signed(body), 'other'),
  }).toEqual({
    ...{ unsigned: 401, otherKey: 401, altered: 401, stale: 401, noTime: 401 },
    ...{ large: 413, largeInChunks: 413, notJson: 400, oddId: 400, noSecret: 404, noConnector: 404 },
  })
  expect([hints, await takeRows(), await counted('refused')]).toEqual([[], [], 9])
})

test("another workspace's webhook is acknowledged and ignored", async () => {
  const { send, hints, takeRows } = await start({ more: { workspace_id: 'wrkspc_1' } })
  expect(await send(webhookBody('session.deleted', { id: 'sesn_theirs', workspace_id: 'wrkspc_2' }))).toBe(200)
  expect(await send(webhookBody('session.deleted', { id: 'sesn_ours' }))).toBe(200)
  await expect.poll(() => hints).toEqual(['sesn_ours'])
  expect(await takeRows()).toHaveLength(1)
})

test('a full journal refuses a deletion, and still takes a hint', async () => {
  const { send } = await start({ maxBytes: 100 })
  const statuses = []
  for (const type of ['vault.deleted', 'vault.deleted', 'vault.archived'])
    statuses.push(await send(webhookBody(type, { id: 'vlt_1' })))
  expect(statuses.slice(1)).toEqual([503, 200])
})

test('a secret that was cut short stops the start', async () => {
  await expect(start({ more: { webhook_secret: 'whsec_A' } })).rejects.toThrow(/webhook_secret of the connector agents/)
})
