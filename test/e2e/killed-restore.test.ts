import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { runCommand, spawnCommand, startProduct } from '../support/product.ts'
import { freePort, scratchDirectory } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'

test('a database that a killed restore left is not served, and the restore can be run again', async () => {
  const [server, original] = await Promise.all([startClickhouse(), startProduct()])
  const products = [original]
  onTestFinished(() => Promise.all([server.kill(), ...products.map((product) => product.kill())]))
  const session = officeSession()
  await original.send([session.turn().query({ 'user.message': 'Held' })])
  await original.get('/api/v1/holds', { json: { session_id: session.id, reason: 'Inquiry.' } })
  const file = join(scratchDirectory(), 'audit.backup.gz')
  await original.run('backup', file)

  // The restore is made to wait at its last table of rows, and is killed there.
  const env = { AUDIT_CLICKHOUSE_URL: server.url(), AUDIT_DATA_DIR: scratchDirectory() }
  await (await startProduct(env)).stop()
  await server.sql('ALTER TABLE session_index ADD COLUMN slow UInt8 MATERIALIZED sleepEachRow(1)')
  const restoring = spawnCommand(['restore', file], env)
  await expect.poll(async () => (await server.sql('SELECT count() AS rows FROM sessions'))[0].rows).not.toBe(0)
  restoring.child.kill('SIGKILL')
  await restoring.ended
  await server.sql('ALTER TABLE session_index DROP COLUMN slow')

  const ports = { AUDIT_COLLECTOR_PORT: String(await freePort()), AUDIT_QUERY_PORT: String(await freePort()) }
  expect(await runCommand(['serve'], { ...env, ...ports })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('A restore into this database has not finished'),
  })
  expect(await runCommand(['restore', file], env)).toMatchObject({ code: 0 })
  const restored = await startProduct(env)
  products.push(restored)
  expect((await restored.request('/api/v1/redactions', { json: { session_id: session.id, reason: 'x' } })).status).toBe(
    409,
  )
  expect(await restored.get('/api/v1/integrity')).toMatchObject({ ok: true, warnings: [] })
  expect(await restored.run('rebuild')).toMatchObject({ code: 0, stdout: 'Rebuilt. Nothing had to change.\n' })
})
