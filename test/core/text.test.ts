import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { decodeText } from '../../core/text/decode.ts'
import { jsonObjects } from '../../core/text/json-values.ts'
import { Pieces } from '../../core/text/pieces.ts'

async function* inChunks(whole, size) {
  for (let at = 0; at < whole.length; at += size) yield whole.slice(at, at + size)
}
async function gather(items) {
  const gathered = []
  for await (const item of items) gathered.push(item)
  return gathered
}
const decoded = async (bytes, size = 7) => (await gather(decodeText(inChunks(bytes, size)))).join('')
const split = (text, size = 5) =>
  gather(jsonObjects(inChunks(text, size), { maxChars: 10_000, wrapper: /"value":\s*$/ }))

const TEXT = 'name;city\r\nZoë’s desk;Zürich\r\n'

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a BOM', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16LE with a BOM', iconv.encode(TEXT, 'utf-16le', { addBOM: true })],
  ['UTF-16BE without one', iconv.encode(TEXT, 'utf-16be')],
  ['UTF-32', iconv.encode(TEXT, 'utf-32')],
  ['Windows-1252', iconv.encode(TEXT, 'windows-1252')],
  ['gzip', gzipSync(TEXT)],
])('%s gives the same text', async (_name, bytes) => {
  expect(await decoded(bytes)).toBe(TEXT)
})

test('no chunk boundary splits a character', async () => {
  const text = 'a予算😀é'.repeat(200)
  for (const size of [1, 2, 3, 5, 600]) expect(await decoded(Buffer.from(text), size)).toBe(text)
})

test('a damaged gzip file and a workbook are named as such', async () => {
  await expect(decoded(gzipSync(TEXT).subarray(0, 20))).rejects.toThrow('damaged or cut short')
  await expect(decoded(Buffer.from('PK\u0003\u0004…'))).rejects.toThrow('save it as CSV')
})

test('objects come out the same however they were laid out', async () => {
  const layouts = [
    (rows) => rows.map((row) => JSON.stringify(row)).join('\r\n'),
    (rows) => rows.map((row) => JSON.stringify(row, null, 2)).join('\n'),
    (rows) => JSON.stringify(rows, null, '\t'),
    (rows) => JSON.stringify({ context: 'a [{"', value: rows, next: 'b {' }, null, 1),
  ]
  const rows = fc.array(fc.record({ a: fc.jsonValue(), b: fc.string() }), { maxLength: 4 })
  await fc.assert(
    fc.asyncProperty(rows, fc.constantFrom(...layouts), fc.integer({ min: 1, max: 50 }), async (rows, layOut, size) => {
      const pieces = await split(layOut(rows), size)
      expect(pieces.map(({ text }) => JSON.stringify(JSON.parse(text)))).toEqual(rows.map((row) => JSON.stringify(row)))
    }),
    { seed: 1, numRuns: 300 },
  )
})

test('a line that is cut short or is no JSON costs only itself', async () => {
  const pieces = await split('{"a":1}\n{"a":"cut\nplain words\n{"a":[2,\n{"a":3}\n{"a":')
  expect(pieces.map(({ line, text, fault }) => [line, fault ?? text])).toEqual([
    [1, '{"a":1}'],
    [2, 'it is cut short'],
    [3, 'it is not JSON'],
    [4, 'it is cut short'],
    [5, '{"a":3}'],
    [6, 'it is cut short'],
  ])
})

test('text is cut at a separator wherever its bytes are cut', async () => {
  const text = fc.array(fc.constantFrom('<s>', '<', 's', '>', '予', 'a')).map((parts) => parts.join(''))
  const property = fc.asyncProperty(text, fc.integer({ min: 1, max: 7 }), async (whole, size) => {
    async function* bytes(all = Buffer.from(whole)) {
      for (let at = 0; at < all.length; at += size) yield all.subarray(at, at + size)
    }
    const expected = whole.split('<s>')
    expect(await new Pieces(bytes(), '<s>').take()).toEqual(expected.at(-1) ? expected : expected.slice(0, -1))
  })
  await fc.assert(property, { seed: 1 })
})
