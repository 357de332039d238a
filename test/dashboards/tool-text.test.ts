import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { csvRows } from '../../dashboards/console/tool-text/cells.ts'
import { recognise } from '../../dashboards/console/tool-text/recognise.ts'
import { withUnseenShown } from '../../dashboards/console/tool-text/unseen.ts'

const RUNS = { seed: 23, numRuns: 400 }

function read(tool, value, more = {}) {
  const text = typeof value === 'string' ? value : JSON.stringify(value)
  return recognise({ tool, side: 'input', text, isCut: false, ...more })
}
const field = (found, name) => found.layout.fields.find(([names]) => names[0] === name)[1]

/** Every name and value that a layout draws. A table's names count once for each row. */
function drawn(layout) {
  if (layout.kind === 'difference') return [layout.before, layout.after]
  if (layout.kind === 'list') return layout.items.flatMap(drawn)
  if (layout.kind === 'fields') return layout.fields.flatMap(([names, value]) => [...names, ...drawn(value)])
  if (layout.kind === 'table') return layout.rows.flatMap((row) => [...(layout.names ?? []), ...row.flatMap(drawn)])
  return [layout.text]
}

function sent(value) {
  if (Array.isArray(value)) return value.flatMap(sent)
  if (typeof value !== 'object' || value === null) return [typeof value === 'string' ? value : JSON.stringify(value)]
  return Object.entries(value).flatMap(([name, member]) => [name, ...sent(member)])
}

const KNOWN = 'old_string new_string find search replace range values code command content file_path language xml'
const name = fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...KNOWN.split(' ')) }, fc.string())
const scalar = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('A1:B2', 'a\n', 'a', null, true), fc.integer())
const nested = (inner) =>
  fc.oneof(
    scalar,
    fc.array(inner, { maxLength: 3 }),
    fc.array(fc.array(scalar, { maxLength: 3 }), { maxLength: 3 }),
    fc.array(fc.record({ id: scalar, note: inner }), { maxLength: 3 }),
    fc.dictionary(name, inner, { maxKeys: 6 }),
  )
const call = fc.dictionary(name, nested(nested(scalar)), { maxKeys: 8 })
const tool = fc.constantFrom('Bash', 'Edit', 'set_cell_range', 'execute_office_js', 'get_range_as_csv', 'unknown')

describe('nothing is lost', () => {
  test('a layout has exactly the names and values that were sent', () => {
    const property = fc.property(tool, call, fc.constantFrom(0, 2), (named, value, indent) => {
      const { layout, rest } = read(named, JSON.stringify(value, null, indent))
      expect([drawn(layout).sort(), rest]).toEqual([sent(value).sort(), ''])
    })
    fc.assert(property, RUNS)
  })

  test('wherever a text is cut, each value is in the layout or in the rest, once', () => {
    const property = fc.property(call, fc.nat(), (shape, at) => {
      let count = 0
      const whole = JSON.stringify(shape, (_name, value) => (typeof value === 'object' ? value : `«${count++}»`))
      const text = whole.slice(0, at % whole.length)
      const found = read('Edit', text, { isCut: true })
      fc.pre(found !== undefined)
      const marks = (within) => (within.match(/«\d*»?/g) ?? []).sort()
      expect(marks([...drawn(found.layout), found.rest].join(' '))).toEqual(marks(text))
    })
    fc.assert(property, RUNS)
  })

  test('damaged JSON is laid out only if it is still JSON', () => {
    const property = fc.property(call, fc.nat(), fc.constantFrom('', ...'{}[],:"\\x0 '), (value, at, stray) => {
      const whole = JSON.stringify(value)
      const place = 1 + (at % whole.length)
      const text = whole.slice(0, place) + stray + whole.slice(place + (at % 2))
      if (read('unknown', text)) expect(() => JSON.parse(text)).not.toThrow()
      else expect(() => JSON.parse(text)).toThrow()
    })
    fc.assert(property, RUNS)
  })

  test('CSV gives back its cells', () => {
    const cell = fc.string({ unit: fc.constantFrom(...'a ,"\n') })
    const property = fc.property(fc.array(fc.array(cell, { minLength: 2 })), (rows) => {
      const quoted = (text) => (/[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text)
      expect(csvRows(rows.map((row) => row.map(quoted).join()).join('\r\n'))).toEqual(rows)
    })
    fc.assert(property, RUNS)
  })

  test('long numbers, repeated names and their order stay as they were sent', () => {
    const found = read('x', '{"2":12345678901234567890,"1":1.50,"find":"a","find":"b","replace":"c"}')
    expect(drawn(found.layout).join(' ')).toBe('2 12345678901234567890 1 1.50 find a find b replace c')
  })

  test('characters that hide or reorder text are spelled out', () => {
    expect(withUnseenShown('a\u202eb\u0000\r\n\t予👩‍💻')).toBe('a\\u{202e}b\\u{0}␍\n\t予👩‍💻')
  })
})

describe('what is recognised', () => {
  const values = [
    [1, 2],
    [3, 4],
  ]

  test.each([
    ["'Q1!'!$Z$9:$AA$10", { columns: ['Z', 'AA'], firstRow: 9 }],
    ['A1:B3', undefined],
    ['A1:C2', undefined],
    ['A1:B2,D1:E2', undefined],
    ['Totals', undefined],
  ])('cells get the addresses of %s only if they have its shape', (range, placement) => {
    expect(field(read('set_cell_range', { range, values }), 'values').placement).toEqual(placement)
  })

  test("an output takes the input's range, unless it names its own", () => {
    const output = { side: 'output', input: '{"range":"C5:D6"}' }
    expect(read('get_range_as_csv', 'a,b\n1,2', output).layout.placement).toEqual({ columns: ['C', 'D'], firstRow: 5 })
    expect(field(read('x', { address: 'A1:B2', values }, output), 'values').placement.firstRow).toBe(1)
    expect(field(read('x', { matches: values }, output), 'matches').placement).toBeUndefined()
    expect(read('get_range_as_csv', 'Sorry, no such sheet', output)).toBeUndefined()
  })

  test('a table that was cut off keeps its whole cells', () => {
    const found = read('x', '{"range":"A1:B9","values":[[1,2],[3,45…[truncated]', { isCut: true })
    expect([drawn(field(found, 'values')), found.rest]).toEqual([['1', '2', '3'], ',45…[truncated]'])
  })

  test.each([
    ['Bash', { command: 'ls' }, 'command', 'Shell'],
    ['execute_office_js', { code: 'x' }, 'code', 'JavaScript (Office.js)'],
    ['write', { file_path: '/a/b.py', content: 'x' }, 'content', 'Python'],
    ['lookup', { code: 'GBP' }, 'code', undefined],
  ])('the language of %s', (named, value, key, language) => {
    expect(field(read(named, value), key).language).toBe(language)
  })

  test.each([
    ['deep', '['.repeat(100_000) + ']'.repeat(100_000)],
    ['of many values', JSON.stringify(Array(100_000).fill(1))],
    ['huge', JSON.stringify({ code: 'x'.repeat(5_000_000) })],
    ['of many cells', 'a,b\n'.repeat(70_000)],
    ['of unclosed quotes', `"${'""'.repeat(140_000)}`],
  ])('a text that is %s is left as it is', (_name, text) => {
    expect(read('get_range_as_csv', text, { side: 'output', isCut: true })).toBeUndefined()
  })
})
