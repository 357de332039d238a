import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { expect, test } from 'vitest'
import { encodeFrame } from '../../core/journal/frame.ts'
import { insertPieces } from '../../core/journal/insert.ts'
import { scanFrames } from '../../core/journal/scan.ts'
import { createSetAside } from '../../core/journal/set-aside.ts'
import { linesOf, rowsOf, testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'

const frames = [encodeFrame(['1\n'], 1, 0), encodeFrame(['2\n', '3\n'], 2, 0), encodeFrame(['4\n'], 4, 0)]

test('a change to any byte of a commit costs that commit alone, and says how many rows were lost', () => {
  for (let at = 0; at < frames[1].length; at++) {
    const damaged = Buffer.from(frames[1])
    damaged[at] ^= 0x10
    const { pieces } = scanFrames(Buffer.concat([frames[0], damaged, frames[2]]), 'stream', 1, null)
    expect(linesOf(pieces).map(Number), `byte ${at}`).toEqual([1, 4])
    expect(pieces[1]).toEqual({ stream: 'stream', position: 3, lost: 2, bytes: damaged })
  }
})

test('a last commit that is whole but altered is damage, not a torn write', () => {
  for (let at = 0; at < frames[0].length; at++) {
    const damaged = Buffer.from(frames[0])
    damaged[at] ^= 0x10
    expect(scanFrames(damaged, 'stream', 1, null).pieces, `byte ${at}`).toMatchObject([{ position: 1, lost: null }])
  }
})

test('a newer format is refused, not taken for damage', () => {
  const newer = Buffer.from(frames[0])
  newer[3]++
  newer.writeUInt32LE(crc32(newer.subarray(0, 32)), 32)
  expect(() => scanFrames(newer, 'stream', 1, null)).toThrow('upgrade')
})

test('damaged bytes are saved, and an event takes their place between their neighbours', async () => {
  const first = await testCollector()
  for (const name of ['before', 'victim', 'after']) await first.post(span(name))
  const path = join(first.directory, readdirSync(first.directory)[0])
  const bytes = readFileSync(path)
  bytes.write('VICTIM', bytes.indexOf('victim'))
  writeFileSync(path, bytes)

  const second = await first.restart()
  const directory = join(second.dataDir, 'set-aside')
  const inserted = []
  const database = { insert: async (_target, lines) => void inserted.push({ lines: Buffer.concat([lines].flat()) }) }
  await insertPieces((await second.journal.backlog.read()).pieces, database, createSetAside({ ...second, directory }))
  const rows = rowsOf(inserted)
  expect(rows.map(({ position }) => position)).toEqual([1, 2, 3])
  expect(rows[1].summary).toMatchObject({ action: 'journal_damaged', details: { records_lost: 1 } })
  expect(readFileSync(join(directory, rows[1].summary.details.file), 'latin1')).toContain('VICTIM')
})
