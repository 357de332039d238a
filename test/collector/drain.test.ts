import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { startDrain } from '../../core/journal/drain.ts'
import { createSetAside } from '../../core/journal/set-aside.ts'
import { inboxRow } from '../../core/store/inbox.ts'
import { testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'
import { useStore } from '../support/store.ts'

async function drain(collector, database) {
  const directory = join(collector.dataDir, 'set-aside')
  await collector.journal.close()
  await startDrain({ ...collector, database, setAside: createSetAside({ ...collector, directory }) }).stop(30_000)
  return directory
}

describe.each(['embedded', 'server'])('into %s ClickHouse', (kind) => {
  const store = useStore(kind)

  test('a refused row is set aside with a file, an event and a count, and its neighbours go in', async () => {
    const collector = await testCollector()
    await collector.post(span('before'))
    const sound = inboxRow({ receivedAt: 0, key: 'k', descriptionJson: '{}' })
    await collector.journal.append([sound, sound.replace('[]', 'REFUSED'), sound])
    await collector.post(span('after'))
    const directory = await drain(collector, store.writes)

    const rows = await store.writes.query('SELECT position, summary FROM inbox ORDER BY position')
    expect(rows.map(({ position }) => position)).toEqual([1, 2, 3, 4, 5])
    const event = JSON.parse(rows[2].summary)
    expect(event).toMatchObject({ type: 'admin', action: 'record_set_aside', details: { position: 3 } })
    expect(rows[2].summary).not.toContain('REFUSED')
    expect(readdirSync(directory)).toEqual([event.details.file])
    expect(readFileSync(join(directory, event.details.file), 'utf8')).toContain('REFUSED')
    expect(await collector.metric('audit_journal_set_aside_total{reason="record_set_aside"}')).toBe(1)
    expect(readdirSync(collector.directory)).toEqual([])
  })

  test('many requests make one insert, whatever their clocks and strings', async () => {
    const collector = await testCollector()
    const days = Array.from({ length: 150 }, (_, day) => span('cut \ud83d', {}, { at: day * 40 * 86_400 }))
    const absurd = span('absurd', {}, { startTimeUnixNano: '18446744073709551615' })
    await Promise.all([...days, absurd].map((body) => collector.post(body)))
    const insert = vi.fn((...args) => store.writes.insert(...args))
    await drain(collector, { insert })
    expect(insert).toHaveBeenCalledOnce()
    expect(await store.writes.query('SELECT count() AS rows FROM inbox')).toEqual([{ rows: 151 }])
  })
})

test('an outage sets nothing aside and leaves the journal whole', async () => {
  const collector = await testCollector()
  await collector.post(span('waiting'))
  await drain(collector, { insert: () => Promise.reject(new Error('down')) })
  expect(readdirSync(collector.dataDir)).toEqual(['journal'])
  expect(await (await collector.restart()).takeRecords()).toMatchObject([{ name: 'waiting' }])
})

test('an unhurried drain gathers what follows an insert for over half a second', async () => {
  const collector = await testCollector()
  const insert = vi.fn(async () => {})
  const running = startDrain({ ...collector, database: { insert }, isUnhurried: true })
  const startedAt = performance.now()
  for (const inserts of [1, 2]) {
    await collector.post(span(`number ${inserts}`))
    await expect.poll(() => insert.mock.calls.length).toBe(inserts)
  }
  expect(performance.now() - startedAt).toBeGreaterThan(600)
  await running.stop(30_000)
})

test.each([
  ['until they pause', 5, (rows) => rows === 5],
  ['but not for ever', Number.POSITIVE_INFINITY, (rows) => rows > 5],
])('an unhurried drain lets rows keep coming, %s', async (_, runLength, isExpected) => {
  // One more row has come whenever the drain looks, however busy the machine is.
  let rows = 0
  const read = vi.fn(async () => null)
  const rowsAtFirstRead = new Promise((resolve) => read.mockImplementationOnce(async () => void resolve(rows)))
  const journal = { backlog: { bytes: () => (rows < runLength ? ++rows : rows), read }, free: async () => {} }
  const [collector, startedAt] = [await testCollector(), performance.now()]
  const running = startDrain({ ...collector, journal, isUnhurried: true })
  expect(await rowsAtFirstRead).toSatisfy(isExpected)
  expect(performance.now() - startedAt).toBeGreaterThan(450)
  await running.stop(30_000)
})
