import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { expect, onTestFinished, test } from 'vitest'
import { startTenant } from '../../cli/demo/tenant.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { startLoad } from '../support/load.ts'
import { runCommand, startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'

test('a running embedded install moves to a server and back, with cursors, keys, tokens and proofs intact', async () => {
  const [tenant, server] = await Promise.all([startTenant(), startClickhouse()])
  const products = [await startProduct(tenant.environment)]
  const [original] = products
  let load = null
  onTestFinished(() =>
    Promise.all([load?.abandon(), ...products.map((product) => product.kill()), server.kill(), tenant.close()]),
  )

  const { headers } = await original.bootstrap(await tenant.sign({ oid: 'oid-1' }))
  const session = officeSession()
  const [kept, erased] = [session.turn(), session.turn()]
  const sent = [
    kept.query({ 'user.message': '予算 \\ AKIAQ7RZ2XWM5KT3PLVB' }),
    erased.query({ 'user.message': 'Gone' }, { at: 9 }),
  ]
  await original.send(sent, headers)
  await original.get('/api/v1/redactions', { json: { session_id: session.id, turn_id: erased.id, reason: 'Asked.' } })
  await original.get(`/api/v1/sessions/${session.id}/comments`, { json: { comment: 'Seen.' } })
  const inquiry = await original.get('/api/v1/cases', { json: { name: 'Inquiry', session_ids: [session.id] } })
  await original.get(`/api/v1/cases/${inquiry.id}/notes`, { json: { note: 'Noted.' } })
  await original.request(`/api/v1/sessions/${session.id}/bundle`)
  const token = await original.keyWith('events:read')
  load = startLoad([original])
  await load.acknowledges(300)
  await load.stop()
  await original.settle()
  const [{ checkpoint }] = await original.events('?type=checkpoint')
  const { next_cursor } = await original.get('/api/v1/events?limit=3')
  const view = (product) =>
    Promise.all([
      ...[`sessions/${session.id}`, `sessions/${session.id}/history`, 'findings', 'sessions?user=oid-1&q=予算'].map(
        (path) => product.get(`/api/v1/${path}`),
      ),
      ...['', '/history'].map((rest) => product.get(`/api/v1/cases/${inquiry.id}${rest}`)),
      product.get(`/api/v1/events?limit=50&cursor=${next_cursor}`, { token }),
    ])
  const before = await view(original)
  const file = join(scratchDirectory(), 'audit.backup.gz')
  load = startLoad([original])
  expect(await original.run('backup', file)).toMatchObject({ code: 0 })
  await load.stop()
  await original.kill()

  async function restoreInto(settings) {
    const env = { ...settings, AUDIT_DATA_DIR: scratchDirectory() }
    expect(await runCommand(['restore', file], env)).toMatchObject({ code: 0, stderr: '' })
    const product = await startProduct(env)
    products.push(product)
    await product.send(sent, headers)
    expect(await view(product)).toEqual(before)
    expect(await product.get('/api/v1/integrity', { json: { checkpoints: checkpoint } })).toMatchObject({
      ok: true,
      warnings: [],
    })
    const calls = (await product.all('/api/v1/sessions')).reduce((sum, { tool_calls }) => sum + tool_calls, 0)
    expect(await product.events('?type=tool_call')).toHaveLength(calls)
    await product.stop()
    return product
  }
  const moved = await restoreInto({ AUDIT_CLICKHOUSE_URL: server.url() })
  expect((await moved.run('restore', file)).stderr).toContain('not empty')
  expect(await moved.run('backup', file)).toMatchObject({ code: 0 })
  await restoreInto({})

  writeFileSync(file, gzipSync(`${gunzipSync(readFileSync(file)).toString().split('\n', 2).join('\n')}\n`))
  expect((await runCommand(['restore', file], { AUDIT_DATA_DIR: scratchDirectory() })).stderr).toBe(
    'The backup is cut short.\n',
  )
})
