import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { DAY, MINUTE } from '../../../core/clock.ts'
import { startClickhouse } from '../../support/clickhouse-server.ts'
import { runCommand } from '../../support/product.ts'
import { scratchDirectory } from '../../support/scratch.ts'
import { startService } from '../../support/service.ts'
import { ADMIN_TOKEN } from '../../support/service-client.ts'
import { officeSession } from '../../support/sessions.ts'

let [server, databases] = [null, 0]
beforeAll(async () => {
  server = await startClickhouse()
})
afterAll(() => server.kill())

/** Entries 1 to 4 are records, 5 is a marker, and 6 is a checkpoint over them. */
async function signedLedger(config = {}) {
  const database = `tampered_${++databases}`
  let ahead = 0
  const service = await startService({
    env: { AUDIT_CLICKHOUSE_URL: server.url(database) },
    config,
    clock: () => Date.now() + ahead,
  })
  onTestFinished(service.stop)
  const session = officeSession()
  await service.send([1, 2, 3, 4].map((number) => session.turn().query({ 'user.message': `Prompt ${number}` })))
  async function nextCheckpoint() {
    const before = (await service.events('?type=checkpoint')).length
    ahead += MINUTE
    await expect.poll(async () => (await service.events('?type=checkpoint')).length).toBeGreaterThan(before)
    return (await service.events('?type=checkpoint')).at(-1)
  }
  const env = { AUDIT_QUERY_URL: service.queryUrl, AUDIT_TOKEN: ADMIN_TOKEN, AUDIT_DATA_DIR: service.settings.dataDir }
  return {
    ...service,
    nextCheckpoint,
    skip(time) {
      ahead += time
    },
    checkpoint: await nextCheckpoint(),
    run: (...args) => runCommand(args, env),
    async tamper(...statements) {
      for (const statement of statements) await server.sql(statement, database)
    },
  }
}

const faultsOf = async (service) =>
  (await service.get('/api/v1/integrity')).faults.map(({ kind, sequence }) => `${kind} ${sequence}`)
const update = (table, change, sequence) => `ALTER TABLE ${table} UPDATE ${change} WHERE sequence = ${sequence}`
const REHASH = 'checksum = xxHash32(concat(event, record_hash))'
const ERASE = `content_status = 'erased', salt = '', content_layout = '', content_text = '',
  removed_content_commitment = concat(SHA256(concat(salt, content_layout, '\\n', content_text)), '')`

test.each([
  ['content', [update('records', "content_text = 'Prompt X'", 2)], ['altered 2']],
  [
    'metadata and a stamp',
    [update('records', "metadata = '{}'", 1), update('records', "stamp = '{}'", 3)],
    ['altered 1', 'altered 3'],
  ],
  ['a record deleted', ['ALTER TABLE records DELETE WHERE sequence = 3'], ['removed 3']],
  [
    'a record inserted',
    ["INSERT INTO records SELECT * REPLACE ('Forged' AS content_text) FROM records WHERE sequence = 4"],
    ['inserted 4'],
  ],
  [
    'a record inserted past the end',
    ['INSERT INTO records SELECT * REPLACE (99 AS sequence) FROM records LIMIT 1'],
    ['inserted 99'],
  ],
  [
    'content, behind a retention run that never began',
    [
      update('records', "content_text = 'X'", 2),
      `INSERT INTO state VALUES ('ledger', 'expired', 1, 0, '{"sequence":4,"done":false}')`,
    ],
    ['altered 2', 'inserted null'],
  ],
  ['content erased with no event', [update('records', ERASE, 2)], ['removed 2']],
  [
    'an event',
    [update('ledger', "event = replaceOne(event, 'sheet', 'slide')", 2)],
    ['altered 2', 'rewritten 5', 'rewritten 5'],
  ],
  [
    'an event, with its checksum',
    [update('ledger', "event = replaceOne(event, 'sheet', 'slide')", 2), update('ledger', REHASH, 2)],
    ['rewritten 5', 'rewritten 5'],
  ],
  [
    'an entry inserted',
    ['INSERT INTO ledger SELECT * FROM ledger WHERE sequence = 1 SETTINGS insert_deduplicate = 0'],
    ['inserted 1'],
  ],
  ['a session hidden', ['TRUNCATE TABLE sessions'], ['removed null']],
])('a change to %s is named', async (_what, statements, faults) => {
  const service = await signedLedger()
  await service.tamper(...statements)
  expect(await faultsOf(service)).toEqual(faults)
})

test('an entry deleted with its record is named, the command exits non-zero, no cursor passes the gap, and no bundle is made', async () => {
  const service = await signedLedger()
  expect(await service.run('verify')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Intact: 6 entries.* first 5 /),
  })
  await service.tamper(...['ledger', 'records'].map((table) => `ALTER TABLE ${table} DELETE WHERE sequence = 2`))
  expect(await service.run('verify')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('removed: Entry 2 of the ledger is missing.'),
  })
  for (const query of ['', '?type=prompt']) expect((await service.request(`/api/v1/events${query}`)).status).toBe(503)
  expect((await service.run('bundle', (await service.all('/api/v1/sessions'))[0].session_id)).stderr).toContain(
    'The ledger has a gap',
  )
})

test('an altered entry is still named after its neighbours have expired', async () => {
  const service = await signedLedger({ retention: { metadata_days: 1, every_hours: 100 } })
  await service.tamper(update('ledger', "event = replaceOne(event, 'sheet', 'slide')", 2))
  service.skip(2 * DAY)
  expect((await service.get('/api/v1/retention/runs', { method: 'POST' })).metadata.due).toBe(4)
  expect(await faultsOf(service)).toContain('altered 2')
})

test('a cut tail shows, and once the ledger has no trace of it, still against an outside checkpoint', async () => {
  const service = await signedLedger()
  const cut = ['ledger', 'records'].map((table) => `ALTER TABLE ${table} DELETE WHERE sequence > 3`)
  await service.tamper(...cut, 'RENAME TABLE inbox TO away', 'CREATE TABLE inbox AS away ENGINE = Null')
  expect(await faultsOf(service)).toContain('truncated 4')
  await service.tamper(
    `INSERT INTO state SELECT * REPLACE (99 AS version, replaceOne(value, ':6,', ':3,') AS value) FROM state FINAL WHERE id = 'progress'`,
  )
  // The session's summary still counts the record that was cut, until somebody mends that too.
  expect(await faultsOf(service)).toEqual(['truncated 4', 'altered null'])
  rmSync(join(service.settings.dataDir, 'last-checkpoint'))
  expect(await faultsOf(service)).toEqual(['altered null'])
  const file = join(scratchDirectory(), 'from-the-siem.json')
  writeFileSync(file, JSON.stringify(service.checkpoint))
  expect(await service.run('verify', '--checkpoint', file)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('cut to 3'),
  })
})

test('a history rewritten and signed again by whoever holds the key shows against an outside checkpoint', async () => {
  const service = await signedLedger()
  const asOther = 'type = \'admin\', event = replaceOne(event, \'"type":"checkpoint"\', \'"type":"admin"\')'
  await service.tamper(update('ledger', "event = replaceOne(event, 'sheet', 'slide')", 2), update('ledger', asOther, 6))
  await service.tamper(update('ledger', REHASH, 2), update('ledger', REHASH, 6))
  rmSync(join(service.settings.dataDir, 'last-checkpoint'))
  await service.settle()
  await service.nextCheckpoint()
  expect(await faultsOf(service)).toEqual([])
  const report = await service.get('/api/v1/integrity', { json: { checkpoints: service.checkpoint.checkpoint } })
  expect(report.faults).toMatchObject([{ kind: 'rewritten' }])
})

test('after the key is rotated, the checkpoints of both verify', async () => {
  const service = await signedLedger()
  expect((await service.run('signing-key', 'rotate')).code).toBe(0)
  await service.settle()
  const { tree_size } = await service.nextCheckpoint()
  expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, warnings: [], signed_through: tree_size })
  expect((await service.get('/api/v1/public-keys')).trusted).toHaveLength(2)
})

test('a node signs nothing for a new ledger that took the place of its own', async () => {
  const before = await signedLedger()
  const service = await startService()
  onTestFinished(service.stop)
  const session = officeSession()
  await service.send([session.turn().query({})])
  writeFileSync(join(service.settings.dataDir, 'last-checkpoint'), before.checkpoint.checkpoint)
  const reply = await service.request(`/api/v1/sessions/${session.id}/bundle`)
  expect(await reply.text()).toContain('another ledger')
  expect((await service.get('/api/v1/integrity')).ok).toBe(false)
})
