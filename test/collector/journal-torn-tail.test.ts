import { readdirSync, readFileSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { diskFiles } from '../../core/journal/files.ts'
import { openJournal } from '../../core/journal/journal.ts'
import { scanFrames } from '../../core/journal/scan.ts'
import { linesOf, testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'

const onlyFile = (directory) => join(directory, readdirSync(directory)[0])

test('cut at any byte, the journal gives its whole commits and reports no damage', async () => {
  const { journal, directory, nodeId, log, clock, close } = await testCollector()
  const commits = []
  for (const numbers of [[1], [2, 3], [4]]) {
    await journal.append(numbers.map(String))
    commits.push({ numbers, end: journal.backlog.bytes() })
  }
  await close()

  for (let size = journal.backlog.bytes(); size >= 0; size--) {
    truncateSync(onlyFile(directory), size)
    const reopened = await openJournal({ directory, maxBytes: 1e6, files: diskFiles, nodeId, log, clock })
    const { pieces, ignoredBytes } = (await reopened.backlog.read()) ?? { pieces: [], ignoredBytes: 0 }
    const whole = commits.filter(({ end }) => end <= size)
    expect(
      linesOf(pieces).map((line) => Number(line.split('\t')[2])),
      `size ${size}`,
    ).toEqual(whole.flatMap(({ numbers }) => numbers))
    expect(pieces).toHaveLength(whole.length)
    expect(ignoredBytes).toBe(size - (whole.at(-1)?.end ?? 0))
  }
})

test('zeros where the file grew before its data are no damage', async () => {
  const { post, directory } = await testCollector()
  await post(span('kept'))
  const grown = Buffer.concat([readFileSync(onlyFile(directory)), Buffer.alloc(4096)])
  expect(scanFrames(grown, 'stream', 1, null)).toMatchObject({ pieces: [{ count: 1 }], ignoredBytes: 4096 })
})

test('after a torn tail the collector carries on, and drained files are deleted', async () => {
  const first = await testCollector()
  for (const name of ['kept', 'torn']) await first.post(span(name))
  truncateSync(onlyFile(first.directory), first.journal.backlog.bytes() - 1)
  const second = await first.restart()
  await second.post(span('later'))
  expect(await second.takeRecords()).toMatchObject([{ name: 'kept' }, { name: 'later' }])
  await second.close()
  await second.journal.free()
  expect(readdirSync(second.directory)).toEqual([])
})
