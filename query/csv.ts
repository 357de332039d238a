import { stringify } from 'csv-stringify/sync'

export type Cell = string | number | boolean | null | undefined

/**
 * Matches text that a spreadsheet could run as a formula. Spreadsheets skip leading blanks, and some also accept the
 * full-width signs.
 */
const FORMULA = /^[\s\p{Cc}]*[=+\-@＝＋－＠]|^[\t\r]/u

/**
 * Writes a CSV file, escaping any cell that could run as a formula. The byte order mark makes Excel read it as UTF-8.
 */
export async function* csvFile<Item>(
  columns: Record<string, (item: Item) => Cell>,
  pages: AsyncIterable<Item[]>,
): AsyncGenerator<string> {
  const lines = (rows: Cell[][]): string =>
    stringify(rows, {
      record_delimiter: '\r\n',
      quoted_string: true,
      cast: { string: (text) => (FORMULA.test(text) ? `'${text}` : text), boolean: String },
    })
  yield `\ufeff${lines([Object.keys(columns)])}`
  const cells = Object.values(columns)
  for await (const items of pages) yield lines(items.map((item) => cells.map((cell) => cell(item))))
}
