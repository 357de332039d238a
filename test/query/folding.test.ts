import fc from 'fast-check'
import { expect, test } from 'vitest'
import { foldSql, unescapedSql } from '../../core/store/folding-sql.ts'
import { findFolded } from '../../core/text/find-folded.ts'
import { fold, readingsOf, unescaped } from '../../core/text/folding.ts'
import { withoutJsonEscapes } from '../../core/text/readable.ts'
import { parseSearch } from '../../core/text/search-syntax.ts'
import { contentMatch, documentMatch } from '../../query/records/text-match.ts'
import { snippetOf } from '../../query/sessions/snippet.ts'
import { useStore } from '../support/store.ts'
import { storeTexts } from '../support/texts.ts'

const store = useStore('embedded')

async function found({ sql, parameters }) {
  const rows = await store.reads.query(`SELECT sequence FROM records WHERE ${sql} ORDER BY sequence`, parameters)
  return rows.map(({ sequence }) => sequence)
}

/** Stored text, a term that must find it, and the part that is highlighted. */
const SPELLINGS = [
  ['Ziraat İzmir şubesi', 'izmir', 'İzmir'],
  ['KIRMIZI rapor', 'kırmızı', 'KIRMIZI'],
  ['die HAUPTSTRASSE 4', 'Hauptstraße', 'HAUPTSTRASSE'],
  ['Pru\u0308fung', 'Prüfung', 'Pru\u0308fung'],
  ['on Project\u00a0\n Osprey now', 'project osprey', 'Project\u00a0\n Osprey'],
  ['Mr D’Arcy–Lee', "d'arcy-lee", 'D’Arcy–Lee'],
  ['re\u00adven\u200bue up', 'revenue', 're\u00adven\u200bue'],
  ['ﾄﾞｲﾂ銀行', 'ドイツ', 'ﾄﾞｲﾂ'],
  ['No. １２３４５６７', '234567', '２３４５６７'],
  ['{"a":"\\u5927\\u962a\\u652f\\u5e97"}', '大阪', '\\u5927\\u962a'],
  ['{"a":"one\\ntwo"}', 'one two', 'one\\ntwo'],
  ['C:\\temp\\notes', 'notes', 'notes'],
  ['/Board%20Pack%20Ma%CC%88rz.pdf', 'pack märz', 'Pack%20Ma%CC%88rz'],
  ['в Газпромбанке', 'ПРОМБАНК', 'промбанк'],
  ['ΟΔΟΣ ΑΘΗΝΑΣ', 'οδος', 'ΟΔΟΣ'],
  ['buy xQZy', 'qzy', 'QZy'],
]

test('a term finds its text however that is written, and the match is highlighted where it stands', async () => {
  await storeTexts(
    store.writes,
    SPELLINGS.map(([text]) => text),
  )
  for (const [index, [text, term, marked]] of SPELLINGS.entries()) {
    expect(await found(contentMatch(term)), term).toEqual([index])
    expect(await found(documentMatch(term)), term).toEqual([index])
    expect(findFolded(text, [term]).map((range) => text.slice(...range))).toEqual([marked])
  }
})

const PIECES = [
  ...[
    'abc',
    'ABD',
    'İ',
    'ı',
    'ß',
    'ẞ',
    'ss',
    'Σ',
    'ς',
    'ﬁ',
    'é',
    'e\u0301',
    'банк',
    'БАН',
    '東京',
    '商事',
    'ｶﾞ',
    'ガ',
    '𠮷',
    '😀',
    '한국',
  ],
  ...['123', '45', '６', ' ', '\u00a0', '\n', '\u200b', '\u00ad', '’', '“', '–', '-', '_', '%', '\\', '"'],
  ...[
    '\\n',
    '\\\\',
    '\\u0041',
    '\\u6771',
    '\\ud83d\\ude00',
    '\\u00',
    '\\ud83d',
    '\\ude00',
    '\u2028',
    '\u0001',
    '/',
    '%20',
    '%41',
    '%C3%A9',
    '%e6%9d%b1',
  ],
]
const textOf = (least, most) =>
  fc.array(fc.constantFrom(...PIECES), { minLength: least, maxLength: most }).map((some) => some.join(''))

test('ClickHouse folds and unescapes as JavaScript does', async () => {
  const texts = fc.sample(textOf(0, 8), { seed: 1, numRuns: 1500 })
  const rows = await store.reads.query(
    `SELECT ${foldSql('text')} AS folded, ${foldSql(unescapedSql('text'))} AS decoded FROM (SELECT arrayJoin({texts:Array(String)}) AS text)`,
    { texts },
  )
  expect(rows).toEqual(texts.map((text) => ({ folded: fold(text), decoded: fold(unescaped(text)) })))
})

test('the indexed search finds what a plain scan of the folded text finds', async () => {
  const texts = fc.sample(textOf(3, 12), { seed: 2, numRuns: 1500 })
  await storeTexts(store.writes, texts)
  const readings = texts.map(readingsOf)
  let hits = 0
  for (const term of fc.sample(textOf(1, 3), { seed: 3, numRuns: 120 })) {
    const wanted = readingsOf(term).filter(Boolean)
    const expected = readings.flatMap((some, index) =>
      some.some((text) => wanted.some((one) => text.includes(one))) ? index : [],
    )
    expect(await found(contentMatch(term)), JSON.stringify(term)).toEqual(expected)
    hits += expected.length
  }
  expect(hits).toBeGreaterThan(1000)
})

test('a rare term in any script, or of three letters, reads one granule', async () => {
  const rare = ['zanzibar', 'Сбербанк', '三菱商事', 'XQZ', '4071882']
  await storeTexts(store.writes, [...Array(5000).fill('common обычный 普通の文 12345'), rare.join(' ')])
  for (const term of rare) {
    const plan = await store.reads.query(
      `EXPLAIN indexes = 1 SELECT sequence FROM records WHERE ${contentMatch(term).sql}`,
    )
    expect(JSON.stringify(plan), term).toContain('Granules: 1/10')
  }
})

test('a search is words, phrases and exclusions', () => {
  expect(parseSearch(' merger  “Project Falcon” -draft -"old plan" a-b - "open')).toEqual({
    q: ['merger', 'Project Falcon', 'a-b', '-', 'open'],
    not_q: ['draft', 'old plan'],
  })
})

test('a snippet begins and ends with a whole word', () => {
  const words = Array.from({ length: 60 }, (_, index) => `word${index}`)
  const snippet = snippetOf(['other', words.join(' ')], 'WORD30').split(' ')
  expect(snippet.length).toBeLessThan(30)
  expect(words).toEqual(expect.arrayContaining([...snippet, 'word30']))
})

test('readable tool text shows escapes as characters, except those that would be invisible', () => {
  expect(withoutJsonEscapes('{"a":"M\\u00fcller\\n\\"x\\" \\\\n \\u202e')).toBe('{"a":"Müller\n"x" \\n \\u202e')
  expect(withoutJsonEscapes('C:\\new')).toBe('C:\\new')
})
