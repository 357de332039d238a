import { Registry } from 'prom-client'
import { expect, onTestFinished, test, vi } from 'vitest'
import { HOUR } from '../../../core/clock.ts'
import { openStore } from '../../../core/store/store.ts'
import { BackgroundVerification } from '../../../query/evidence/background-verification.ts'
import { startClickhouse } from '../../support/clickhouse-server.ts'
import { startService } from '../../support/service.ts'
import { officeSession } from '../../support/sessions.ts'

test('the background check goes on after a restart, and raises one critical finding for a fault', async () => {
  const server = await startClickhouse()
  const service = await startService({ env: { AUDIT_CLICKHOUSE_URL: server.url() } })
  await service.send([officeSession().turn().query({ 'user.message': 'True' })])
  await service.stop()
  const store = await openStore(service.settings)
  onTestFinished(async () => {
    vi.restoreAllMocks()
    await store.close()
    await server.kill()
  })
  await server.sql("ALTER TABLE records UPDATE content_text = 'False' WHERE sequence = 1")

  // Each look at the time finds it much later, so that nothing waits and every step is saved.
  let [elapsed, ahead] = [performance.now(), 0]
  vi.spyOn(performance, 'now').mockImplementation(() => {
    elapsed += 30_000
    return elapsed
  })
  const raised = []
  /** A new instance for each step, as after a restart. */
  async function step() {
    const registry = new Registry()
    const parts = { database: store.background, settings: service.settings, registry, clock: () => Date.now() + ahead }
    await new BackgroundVerification({ ...parts, record: async (event) => void raised.push(event) }).pass()
    const metrics = await registry.getMetricsAsJSON()
    return Object.fromEntries(
      metrics.map(({ name, values }) => [name.replace('audit_verification_', ''), values[0].value]),
    )
  }
  async function run() {
    const seen = [await step()]
    while (seen.at(-1).progress > 0) seen.push(await step())
    return seen
  }

  const seen = await run()
  const shares = seen.slice(0, -1).map(({ progress }) => progress)
  expect(shares.length).toBeGreaterThan(5)
  expect(shares).toEqual(shares.toSorted((a, b) => a - b))
  expect(seen.at(-1)).toMatchObject({ faults: 1 })
  expect(raised).toMatchObject([
    { rule: 'integrity_fault', severity: 'critical', description: /entry 1 has been altered/ },
  ])
  expect(await run()).toHaveLength(1)
  ahead = 25 * HOUR
  expect((await run()).length).toBeGreaterThan(5)
  expect(raised).toHaveLength(1)
})
