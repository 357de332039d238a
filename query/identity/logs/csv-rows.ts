import { CsvError, parse } from 'csv-parse/sync'
import { fieldName, type Line, Row } from './row.ts'

export interface Header {
  delimiter: string
  names: string[]
}

const MAX_LINES_IN_ROW = 100

/**
 * Splits one CSV record into cells. Returns `open` if a quoted cell continues on the next line, and undefined if the
 * quoting is malformed.
 */
export function cellsOf(record: string, delimiter: string): string[] | 'open' | undefined {
  if (!record.includes('"')) return record.split(delimiter)
  const options = optionsFor(delimiter)
  try {
    return parse(record, options)[0]
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
    if (error.code === 'CSV_QUOTE_NOT_CLOSED') return 'open'
    // A quote in the middle of a bare cell, as in 5" disk, is only a character.
    const isBare = error.code === 'INVALID_OPENING_QUOTE' && !record.includes('\n')
    return isBare ? parse(record, { ...options, relax_quotes: true, skip_records_with_error: true })[0] : undefined
  }
}

/** The cells of many lines, if each is one well-formed record. Starting the parser costs more than parsing a line. */
function cellsOfEach(lines: string[], delimiter: string): string[][] | undefined {
  const text = lines.join('\n')
  if (!text.includes('"')) return undefined
  try {
    const records = parse(text, { ...optionsFor(delimiter), relax_column_count: true })
    return records.length === lines.length ? records : undefined
  } catch (error) {
    if (error instanceof CsvError) return undefined
    throw error
  }
}

/** Tab-separated records are not trimmed, because trimming would treat the delimiter as a blank. */
function optionsFor(delimiter: string): { delimiter: string; record_delimiter: string; trim: boolean } {
  return { delimiter, record_delimiter: '\n', trim: delimiter !== '\t' }
}

/** Reads the rows after the header. A stray quote loses only its own line, and reading continues with the next. */
export async function* csvRows(
  text: AsyncIterable<string[]>,
  headerLine: number,
  header: Header,
): AsyncGenerator<Line[]> {
  const { delimiter, names } = header
  let pending: string[] = []
  let first = 1

  function* take(isEnd: boolean): Generator<Line> {
    let at = Math.min(pending.length, Math.max(0, headerLine + 1 - first))
    const parsed = cellsOfEach(pending, delimiter)
    while (at < pending.length) {
      let [length, cells] = [1, parsed?.[at] ?? cellsOf(pending[at] ?? '', delimiter)]
      while (cells === 'open' && length < MAX_LINES_IN_ROW && at + length < pending.length) {
        cells = cellsOf(pending.slice(at, at + ++length).join('\n'), delimiter)
      }
      if (cells === 'open' && length < MAX_LINES_IN_ROW && !isEnd) break
      const line = first + at
      const row = Array.isArray(cells) && (length === 1 || cells.length === names.length) ? cells : undefined
      at += row ? length : 1
      if (!row) yield { line, fault: 'a quote in it is not closed' }
      else if (row.slice(names.length).some((cell) => cell.trim()))
        yield { line, fault: 'it has more cells than the header' }
      else if (row.some((cell) => cell.trim()) && row.some((cell, index) => fieldName(cell) !== names[index])) {
        yield { line, row: new Row(names.map((name, index) => [name, row[index]])) }
      }
    }
    pending = pending.slice(at)
    first += at
  }

  for await (const lines of text) {
    pending = pending.concat(lines)
    yield [...take(false)]
  }
  yield [...take(true)]
}
