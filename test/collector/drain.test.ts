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
  const insert = vi.fn(() => Promise.reject(new Error('down')))
  await drain(collector, { insert })
  expect(insert).toHaveBeenCalled()
  expect(readdirSync(collector.dataDir)).toEqual(['journal'])
  expect(await (await collector.restart()).takeRecords()).toMatchObject([{ name: 'waiting' }])
})

test('rows that arrive during an insert wait for it, and then share the next one', async () => {
  const collector = await testCollector()
  const inserts = []
  let finishFirstInsert = null
  async function insert(_target, lines) {
    inserts.push(
      [lines]
        .flat()
        .join('')
        .match(/span-\d/g),
    )
    if (inserts.length > 1) return
    await new Promise((resolve) => {
      finishFirstInsert = resolve
    })
  }
  const running = startDrain({ ...collector, database: { insert } })
  await collector.post(span('span-1'))
  await expect.poll(() => inserts.length).toBe(1)
  for (const name of ['span-2', 'span-3']) await collector.post(span(name))
  expect(inserts).toHaveLength(1)

  finishFirstInsert()
  await expect.poll(() => collector.journal.backlog.bytes()).toBe(0)
  await running.stop(30_000)
  expect(inserts.map((names) => [...new Set(names)])).toEqual([['span-1'], ['span-2', 'span-3']])
})
