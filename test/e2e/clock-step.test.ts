import { expect, onTestFinished, test } from 'vitest'
import { DAY, HOUR } from '../../core/clock.ts'
import { startProduct } from '../support/product.ts'
import { configFile } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { steppingClock } from '../support/stepping-clock.ts'

test('a clock that jumps ahead dates nothing wrongly, and expires only what a person confirms', async () => {
  const clock = steppingClock()
  const retention = { content_days: 30, every_hours: 0.0003 }
  const product = await startProduct({ ...clock.env, AUDIT_CONFIG: configFile({ retention }) })
  onTestFinished(product.kill)
  const [before, during] = [officeSession(), officeSession()]
  const statusOf = async ({ id }) => (await product.transcript(id)).turns[0].prompt.status
  await product.send([before.turn().query({ 'user.message': 'Before' })])

  await clock.set(90 * DAY)
  await expect.poll(() => product.process.output.stderr).toContain('The system clock jumped 90 days ahead')
  await product.send([during.turn().query({ 'user.message': 'During' })])
  expect((await product.get('/api/v1/retention')).waiting).toContain('Scheduled retention waits')
  expect(await (await product.request('/metrics')).text()).toContain('audit_retention_waiting 1')
  expect(await statusOf(before)).toBe('present')

  await product.get('/api/v1/retention/runs', { method: 'POST' })
  expect([await statusOf(before), await statusOf(during)]).toEqual(['expired', 'present'])

  await clock.set(0)
  await product.settle()
  expect((await product.get('/api/v1/retention')).waiting).toBeNull()
  const times = (await product.events()).flatMap((event) => [event.received_at, event.recorded_at])
  expect(times.filter((time) => Date.parse(time) > Date.now() + HOUR)).toEqual([])
  expect(await product.get('/api/v1/integrity')).toMatchObject({ ok: true, warnings: [] })
})
