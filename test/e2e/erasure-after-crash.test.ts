import { expect, onTestFinished, test } from 'vitest'
import { startRelayedClickhouse } from '../support/clickhouse-relay.ts'
import { startProduct } from '../support/product.ts'
import { officeSession } from '../support/sessions.ts'

const SECRET = 'To be erased'

test.each([
  { moment: 'before it has removed anything', diesAt: /ALTER TABLE records\s+UPDATE/, left: ['comments', 'records'] },
  { moment: 'between the records and the comments', diesAt: /ALTER TABLE comments DELETE/, left: ['comments'] },
])('an erasure that is killed $moment is finished after the restart', async ({ diesAt, left }) => {
  let [isWithholding, withheld] = [true, 0]
  const clickhouse = await startRelayedClickhouse((statement) => {
    if (!isWithholding || !diesAt.test(statement)) return statement
    withheld++
    return null
  })
  const product = await startProduct({ AUDIT_CLICKHOUSE_URL: clickhouse.url })
  onTestFinished(product.kill)
  async function tablesWithSecret() {
    const found = []
    for (const { name } of await clickhouse.sql("SELECT name FROM system.tables WHERE database = 'audit'")) {
      const rows = await clickhouse.sql(`SELECT * FROM ${name} SETTINGS apply_mutations_on_fly = 1`)
      if (JSON.stringify(rows).includes(SECRET)) found.push(name)
    }
    return found.sort()
  }

  const [session, other] = [officeSession(), officeSession()]
  await product.send([session.turn().query({ 'user.message': SECRET }), other.turn().query({ 'user.message': 'Kept' })])
  await product.get(`/api/v1/sessions/${session.id}/comments`, { json: { comment: SECRET } })
  const erasing = product
    .request('/api/v1/redactions', { json: { session_id: session.id, reason: 'Asked.' } })
    .catch(() => 'no answer')
  await expect.poll(() => withheld).toBeGreaterThan(0)
  await product.kill()
  expect(await erasing).toBe('no answer')
  // The inbox is swept in the background, so it may or may not have its copy still.
  expect((await tablesWithSecret()).filter((name) => name !== 'inbox')).toEqual(left)

  isWithholding = false
  await product.start()
  // Whoever sees the event must find the content gone.
  await expect.poll(() => product.events('?type=redaction'), { interval: 20 }).toHaveLength(1)
  expect((await tablesWithSecret()).filter((name) => name !== 'inbox')).toEqual([])
  // The last copy may have to wait for a periodic sweep, so this allows for several.
  await expect.poll(tablesWithSecret, { interval: 500, timeout: 90_000 }).toEqual([])
  expect((await product.transcript(session.id)).turns).toMatchObject([{ prompt: { text: null, status: 'erased' } }])
  expect((await product.transcript(other.id)).turns).toMatchObject([{ prompt: { text: 'Kept' } }])
  expect(await product.events('?type=redaction')).toMatchObject([{ session_id: session.id, reason: 'Asked.' }])
  expect(await product.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [] })
})
