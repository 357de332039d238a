import { stringify } from 'csv-stringify/sync'

export type Cell = string | number | boolean | null | undefined

/** Spreadsheets skip leading blanks, and some take the full-width signs too. */
const FORMULA = /^[\s\p{Cc}]*[=+\-@＝＋－＠]|^[\t\r]/u

/** No cell can become a formula. The byte order mark makes Excel read the file as UTF-8. */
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
