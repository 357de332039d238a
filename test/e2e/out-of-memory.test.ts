import { describe, expect, onTestFinished, test } from 'vitest'
import { embeddedMemory } from '../../core/store/memory-limits.ts'
import { startRelayedClickhouse } from '../support/clickhouse-relay.ts'
import { startService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { useStore } from '../support/store.ts'

test.each([
  ['reading a batch', /^SELECT position, received_ms/],
  ['filing its records', /^INSERT INTO records/],
])('when %s needs too much memory, the work is split until it fits', async (_what, isIt) => {
  let failures = 0
  const clickhouse = await startRelayedClickhouse((statement) => {
    const [, after, through] =
      /position > \D*(\d+).*? position <= \D*(\d+)/s.exec(statement.replaceAll('UInt64', '')) ?? []
    if (!isIt.test(statement) || through - after <= 10) return statement
    failures++
    return 'SELECT groupArray(number) FROM numbers(100000000) SETTINGS max_memory_usage = 1'
  })
  const service = await startService({ env: { AUDIT_CLICKHOUSE_URL: clickhouse.url } })
  onTestFinished(service.stop)
  const turn = officeSession().turn()
  await service.send([{ resourceSpans: Array.from({ length: 50 }, () => turn.tool({}).resourceSpans[0]) }])
  expect(failures).toBeGreaterThan(1)
  expect(await service.recordEvents()).toHaveLength(50)
  expect(await service.get('/api/v1/integrity')).toMatchObject({ faults: [] })
})

describe('the embedded engine', () => {
  const store = useStore('embedded')

  test('limits each statement, and all together, by the memory that the process may have', async () => {
    expect(embeddedMemory(4e9)).toMatchObject({ max_memory_usage: 1e9, max_memory_usage_for_user: 2e9 })
    const names = Object.keys(embeddedMemory())
    const [set] = await store.reads.query(`SELECT ${names.map((name) => `getSetting('${name}') AS ${name}`)}`)
    expect(set).toEqual(embeddedMemory())
    const greedy = 'SELECT groupArray(number) FROM numbers(20000000) SETTINGS max_memory_usage_for_user = 50000000'
    await expect(store.reads.query(greedy)).rejects.toMatchObject({ kind: 'MEMORY_LIMIT_EXCEEDED' })
  })
})
