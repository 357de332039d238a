import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { onCluster } from '../../core/store/cluster.ts'
import { bindLiterals } from '../../core/store/literals.ts'
import { initialSchema } from '../../core/store/migrations/001-initial.ts'
import { clickhouseServer } from '../support/clickhouse-server.ts'
import { expectEachOnce, startLoad } from '../support/load.ts'
import { startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { configFile } from '../support/service.ts'
import { serviceClient } from '../support/service-client.ts'
import { officeSession } from '../support/sessions.ts'

let [shards, collectors, queries, survivor, killed] = []

beforeAll(async () => {
  const config = join(scratchDirectory(), 'config.xml')
  shards = [await clickhouseServer([`--config-file=${config}`]), await clickhouseServer([`--config-file=${config}`])]
  const members = shards.map(
    ({ tcpPort }) => `<shard><replica><host>127.0.0.1</host><port>${tcpPort}</port></replica></shard>`,
  )
  writeFileSync(config, `<clickhouse><remote_servers><pair>${members.join('')}</pair></remote_servers></clickhouse>`)
  await Promise.all(shards.map((shard) => shard.start()))
  const env = {
    AUDIT_CLICKHOUSE_URL: shards[0].url(),
    AUDIT_CLICKHOUSE_CLUSTER: 'pair',
    AUDIT_CLICKHOUSE_NODES: shards.map((shard) => shard.url()).join(),
    AUDIT_SIGNING_KEY: 'the same on every query node, for tests',
    AUDIT_CONFIG: configFile({ supervision: { findings_from: 'medium', sample_percent: 100 } }),
  }
  const pair = (role) => Promise.all([startProduct(env, role), startProduct(env, role)])
  ;[collectors, queries] = await Promise.all([pair('collector'), pair('query')])
})
afterAll(() => Promise.all([collectors, queries, shards].flat().map((process) => process?.kill())))

const isActive = async (node) => (await (await node.request('/metrics')).text()).includes('audit_sequencer_active 1')

test('two collectors, two query nodes and two shards lose and repeat nothing when the sequencer is killed', async () => {
  const load = startLoad(collectors)
  await load.acknowledges(300)
  await expect.poll(async () => (await queries[0].recordEvents()).length).toBeGreaterThan(100)
  await expect.poll(async () => (await Promise.all(queries.map(isActive))).sort()).toEqual([false, true])
  const [active, standby] = (await isActive(queries[0])) ? queries : queries.toReversed()
  killed = active
  await killed.kill()
  await load.acknowledges(300)
  survivor = serviceClient(collectors[0].collectorUrl, standby.queryUrl)
  await expectEachOnce(survivor, await load.stop())

  const [first, second] = await Promise.all(
    shards.map((shard) => shard.sql('SELECT DISTINCT session_id FROM records_local')),
  )
  expect(Math.min(first.length, second.length)).toBeGreaterThan(0)
  expect(first.filter(({ session_id }) => second.some((row) => row.session_id === session_id))).toEqual([])
})

test('each session was queued once across the takeover, and either node reviews, reports and bundles a case', async () => {
  const idsIn = (list) => list.map(({ session_id }) => session_id).sort()
  const sessions = idsIn(await survivor.all('/api/v1/sessions'))
  const changes = await survivor.events('?type=admin')
  expect(changes.filter(({ action }) => action === 'set_supervision_policy')).toHaveLength(1)
  expect(idsIn(changes.filter(({ action }) => action === 'queue_session'))).toEqual(sessions)

  const standby = await killed.start()
  expect(idsIn(await standby.all('/api/v1/supervision/queue'))).toEqual(sessions)
  const user = 'flagged@demo.example'
  const flagged = officeSession({ 'user.email': user })
  const [first, late, lone] = [flagged.turn(), flagged.turn(), flagged.turn()]
  await survivor.send([first.query({ 'user.message': 'Card 4111 1111 1111 1111' })])
  await standby.get(`/api/v1/sessions/${flagged.id}/reviews`, { json: { status: 'cleared' } })
  await survivor.send([late.query({}), lone.query({ 'session.id': undefined, 'user.message': 'Text' })])
  expect(await standby.get(`/api/v1/sessions/${flagged.id}/supervision`)).toMatchObject({
    queuing: { reason: 'new_turns' },
    new_turns: [{ turn_id: late.id }],
  })
  const ids = (await standby.all('/api/v1/findings')).map(({ id }) => id)
  await standby.get('/api/v1/findings/decisions', { json: { ids, status: 'dismissed', note: 'A test card.' } })
  for (const node of [survivor, standby]) {
    expect(await node.all('/api/v1/supervision/draws')).toHaveLength(sessions.length + 1)
    expect(await node.get('/api/v1/supervision/report')).toMatchObject({
      sessions: sessions.length + 1,
      queued: [{ count: 1, reviewed: 1 }, { count: sessions.length }, { count: 1, reviewed: 0 }, { count: 0 }],
      reviewers: [{ cleared: 1, from_queue: 1 }],
      waiting: { count: sessions.length + 1 },
      findings: [{ rule: 'card_number', dismissed: 1 }],
    })
  }

  const { id } = await standby.get('/api/v1/cases', { json: { name: 'Inquiry', users: [user], session_ids: sessions } })
  const file = join(scratchDirectory(), 'case.zip')
  const { current } = await standby.get('/api/v1/public-keys')
  const erased = await standby.get('/api/v1/redactions', { json: { user, reason: 'Asked.' } })
  expect(idsIn(erased.erased)).toEqual([flagged.id, lone.id].sort())
  expect(await standby.run('cases', 'bundle', id, '-o', file)).toMatchObject({ code: 0 })
  expect(await standby.run('verify', file, '--key', current)).toMatchObject({ code: 0 })
  const queue = await standby.all('/api/v1/supervision/queue')
  expect(await standby.run('rebuild')).toMatchObject({ code: 0 })
  expect(await standby.all('/api/v1/supervision/queue')).toEqual(queue)
  await standby.kill()
})

test('joining by trace, search, late evidence, erasure, bundles and verification work across the shards', async () => {
  const sessions = Array.from({ length: 8 }, () => officeSession())
  const turns = sessions.map((session) => session.turn())
  await survivor.send(turns.map((turn) => turn.stream({ 'session.id': undefined, request_id: turn.id })))
  await survivor.send(turns.map((turn) => turn.query({ 'user.message': 'Zanzibar 4071882' })))
  await survivor.importLog(
    turns.map(({ id }) => ({ time: '2026-01-01T00:00:00Z', email: 'a@demo.example', request_id: id })),
  )
  await expect.poll(() => survivor.all('/api/v1/sessions?q=zanzibar&preview=true&user=a@demo.example')).toHaveLength(8)
  expect(await survivor.all('/api/v1/sessions?q=071882&preview=true')).toHaveLength(8)
  for (const { id } of sessions)
    await survivor.get('/api/v1/redactions', { json: { session_id: id, reason: 'Asked.' } })
  for (const q of ['zanzibar', '071882']) expect(await survivor.all(`/api/v1/sessions?q=${q}`)).toEqual([])
  expect((await survivor.request(`/api/v1/sessions/${sessions[0].id}/bundle`)).status).toBe(200)
  expect(await survivor.get('/api/v1/integrity')).toMatchObject({ ok: true, warnings: [] })
})

test('the statements for a replicated cluster, which cannot run here, at least parse', async () => {
  const statements = [...initialSchema, 'ALTER TABLE records DELETE WHERE 0'].flatMap((sql) =>
    onCluster(sql, { name: 'pair', nodes: [] }),
  )
  for (const [sql] of statements) {
    const [{ parsed }] = await shards[0].sql(
      bindLiterals('SELECT formatQuerySingleLine({sql:String}) AS parsed', { sql }),
    )
    expect(parsed).toContain('ON CLUSTER pair')
    expect(parsed).not.toMatch(/ENGINE = (Replacing)?MergeTree/)
  }
})
