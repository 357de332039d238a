import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startTenant } from '../../../cli/demo/tenant.ts'
import { DAY } from '../../../core/clock.ts'
import { startClickhouse } from '../../support/clickhouse-server.ts'
import { startService } from '../../support/service.ts'
import { officeSession } from '../../support/sessions.ts'
import { everythingShown, rebuild } from '../../support/shown.ts'

const [alice, inferred, held, plain] = [officeSession(), officeSession(), officeSession(), officeSession()]
let [server, tenant, service, original, ahead] = [null, null, null, null, 0]

const shown = () => everythingShown(service, ['oid-alice', 'carol@demo.example'])
const faults = async () => (await service.get('/api/v1/integrity')).faults
const post = (path, json) => service.get(`/api/v1/${path}`, { json })

/** A history with something in every table: retention has run, and has spared a held session. */
beforeAll(async () => {
  ;[server, tenant] = await Promise.all([startClickhouse(), startTenant()])
  service = await startService({
    env: { ...tenant.environment, AUDIT_CLICKHOUSE_URL: server.url(), AUDIT_TRUST_PROXY: '127.0.0.1' },
    // The background check would add a finding whenever it happened to meet one of the changes below.
    config: {
      retention: { content_days: 1, metadata_days: 2, every_hours: 1000 },
      detections: { rules: { integrity_fault: false } },
    },
    clock: () => Date.now() + ahead - 3 * DAY,
  })
  await service.send([held, officeSession()].map((session) => session.turn().query({ 'user.message': 'Old' })))
  await post('holds', { session_id: held.id, reason: 'Inquiry.' })
  ahead = 3 * DAY
  await service.get('/api/v1/retention/runs', { method: 'POST' })

  const { headers } = await service.bootstrap(await tenant.sign({ oid: 'oid-alice' }))
  const turn = alice.turn()
  await service.send([turn.tool({ 'session.id': undefined, tool_name: 'read_cells' })], headers)
  await service.send(
    [turn.query({ 'user.message': 'Card 4111 1111 1111 1111', 'document.url': 'budget.xlsx' })],
    headers,
  )
  await service.importLog([{ time: new Date().toISOString(), email: 'carol@demo.example', ip: '192.0.2.7' }])
  await service.send([inferred.turn().query({})], { 'x-forwarded-for': '192.0.2.7' })
  await post(`sessions/${alice.id}/reviews`, { status: 'escalated', comment: 'See this.' })
  const [finding] = await service.all('/api/v1/findings')
  await post(`findings/${finding.id}/decisions`, { status: 'resolved', note: 'Done.' })
  await post('token-revocations', { everyone: true, reason: 'Rotation.' })
  const manySteps = plain.turn()
  await Promise.all(Array.from({ length: 260 }, (_, at) => service.post(manySteps.tool({}, { at }))))
  await service.settle()
  await service.request(`/api/v1/sessions/${alice.id}/bundle`)
  original = await shown()
  expect(await faults()).toEqual([])
  expect(original[`sessions/${inferred.id}`].attribution.level).toBe('inferred')
})
afterAll(async () => {
  await service.stop()
  await Promise.all([server.kill(), tenant.close()])
})

const update = (table, change, where = 'true') => `ALTER TABLE ${table} UPDATE ${change} WHERE ${where}`
const remove = (table, where = 'true') => `ALTER TABLE ${table} DELETE WHERE ${where}`
const ofAlice = `session_id = '${alice.id}'`
const inSummary = (from, to) => update('sessions', `summary = replaceRegexpAll(summary, '${from}', '${to}')`, ofAlice)

/** Changes to derived rows. Each is named by `verify`, and undone by `rebuild`. */
const DERIVED = [
  ['sessions', 'another user', inSummary('alice', 'mallory')],
  ['sessions', 'another review', inSummary('escalated', 'cleared')],
  ['sessions', 'no adopted turns', inSummary('"adopted_turns":[^]]*]', '"adopted_turns":[]')],
  ['sessions', 'a rule that is silenced', inSummary('"raised":\\\\[', '"raised":["iban/",')],
  ['sessions', 'no JSON', update('sessions', "summary = 'x'", ofAlice)],
  ['sessions', 'a column', update('sessions', "surfaces = ['doc']", ofAlice)],
  ['sessions', 'a deleted row', remove('sessions', ofAlice)],
  [
    'sessions',
    'a row from the future',
    `INSERT INTO sessions SELECT * REPLACE (1e15 AS version, 1 AS deleted) FROM sessions WHERE ${ofAlice}`,
  ],
  [
    'sessions',
    'an invented row',
    `INSERT INTO sessions SELECT * REPLACE ('x' AS session_id) FROM sessions FINAL LIMIT 1`,
  ],
  ['session_index', 'a deleted row', remove('session_index', `${ofAlice} AND key != ''`)],
  ['session_index', 'a row that hides', update('session_index', 'first_sequence = 1e9', ofAlice)],
  ['findings', 'a deleted row', remove('findings')],
  ['findings', 'another status', update('findings', "status = 'dismissed'")],
  ['findings', 'an invented row', "INSERT INTO findings SELECT * REPLACE ('x' AS id) FROM findings LIMIT 1"],
  [
    'state',
    'a claimed expiry',
    `INSERT INTO state VALUES ('ledger', 'expired', 18e18, 0, '{"sequence":100,"done":true}')`,
  ],
  ['state', 'a deleted revocation', remove('state', "collection = 'revocation'")],
  ['identity_log', 'a deleted bootstrap call', remove('identity_log', "person = 'oid-alice'")],
  ['tree', 'another node', update('tree', "hash = repeat('00', 32)")],
]

test.each(DERIVED)('in %s, %s is named, and a rebuild undoes it', async (_table, _what, statement) => {
  await server.sql(statement)
  expect((await faults())[0].description).toContain('agent-audit rebuild')
  expect(await rebuild(service)).toBeGreaterThan(0)
})

test('after all those rebuilds, verify passes and everything shows as it did at first', async () => {
  expect(await faults()).toEqual([])
  expect(await shown()).toEqual(original)
})

test('a bundle says what the ledger says, whatever the summary does', async () => {
  await server.sql(inSummary('escalated', 'cleared'))
  const reply = await service.request(`/api/v1/sessions/${alice.id}/bundle`)
  const files = (await import('fflate')).unzipSync(new Uint8Array(await reply.arrayBuffer()))
  expect(JSON.parse(Buffer.from(files['transcript.json']).toString()).review).toBe('escalated')
  await rebuild(service)
})

const ofHeld = `session_id = '${held.id}'`
const AS_EXPIRED = `content_status = 'expired', salt = '', content_layout = '', content_text = '',
  removed_content_commitment = concat(SHA256(concat(salt, content_layout, '\\n', content_text)), '')`
const AS_EMPTIED = `expired_leaf_hash = concat(SHA256(concat('\\0', event, '\\n', record_hash)), ''), checksum = 0,
  event = '', record_hash = '', session_id = '', subject = '', type = '', action = ''`

/** Changes to rows that have no original. `verify` fails until a backup is restored. */
const SOURCES = [
  ['records', 'held content, blanked as retention would', update('records', AS_EXPIRED, ofHeld)],
  ['records', 'a document taken out of the filter', update('records', "document = ''", ofAlice)],
  ['records', 'a deleted row', remove('records', ofHeld)],
  ['ledger', 'a hold, emptied as retention would', update('ledger', AS_EMPTIED, "action = 'place_hold'")],
  ['ledger', 'a deleted row', remove('ledger', "action = 'place_hold'")],
  ['comments', 'another text', update('comments', "text = 'Fine.'")],
  ['comments', 'a deleted row', remove('comments')],
  ['identity_log', 'an imported row that a session cites', remove('identity_log', "person = 'carol@demo.example'")],
]

test.each(SOURCES)('in %s, %s makes verify fail', async (table, _what, statement) => {
  await server.sql(`CREATE OR REPLACE TABLE kept ENGINE = Memory AS SELECT * FROM ${table}`)
  await server.sql(statement)
  const found = await faults()
  const key = { ledger: 'sequence', records: 'sequence' }[table] ?? 'id'
  await server.sql(
    remove(table, `${key} IN (${(await server.sql(`SELECT ${key} FROM kept`)).map((row) => `'${row[key]}'`)})`),
  )
  await server.sql(`INSERT INTO ${table} SELECT * FROM kept SETTINGS deduplicate_insert = 'disable'`)
  await server.sql('DROP TABLE kept')
  expect(found).not.toEqual([])
})

test('with those rows put back, verify passes again, so each of them was the cause', async () => {
  expect(await faults()).toEqual([])
})

/** The manual must say why a change to these can go unnoticed. */
const EXCEPTIONS = ['inbox', 'people', 'schema_migrations', 'state', 'identity_log', 'comments']

test('every table has been tried, or is named as an exception in the manual', async () => {
  const tables = await server.sql("SELECT name FROM system.tables WHERE database = 'audit' AND engine != 'View'")
  const covered = new Set([...[...DERIVED, ...SOURCES].map(([table]) => table), ...EXCEPTIONS])
  expect(tables.map(({ name }) => name).sort()).toEqual([...covered].sort())
  const manual = readFileSync(new URL('../../../docs/evidence.md', import.meta.url), 'utf8')
  for (const table of EXCEPTIONS) expect(manual).toContain(`| \`${table}\` |`)
})
