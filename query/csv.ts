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
  identifying: readonly string[],
): AsyncGenerator<string> {
  const lines = (rows: Cell[][]): string =>
    stringify(rows, {
      record_delimiter: '\r\n',
      quoted_string: true,
      cast: { string: (text) => (FORMULA.test(text) ? `'${text}` : text), boolean: String },
    })
  const names = Object.keys(columns)
  yield `\ufeff${lines([[...names, 'continued']])}`

  /** Text that is too long for one cell goes on in further rows, which repeat only the columns that identify the row. */
  function rowsOf(item: Item): Cell[][] {
    const cells = Object.values(columns).map((cell) => piecesOf(cell(item)))
    return Array.from({ length: Math.max(...cells.map(({ length }) => length)) }, (_, row) => [
      ...cells.map((pieces, column) => pieces[identifying.includes(names[column] ?? '') ? 0 : row]),
      row > 0,
    ])
  }
  for await (const items of pages) yield lines(items.flatMap(rowsOf))
}

/** Excel's limit for a cell, less one for the apostrophe that may go before it. */
const CELL_CHARS = 32_766

function piecesOf(cell: Cell): Cell[] {
  if (typeof cell !== 'string' || cell.length <= CELL_CHARS) return [cell]
  const pieces: string[] = []
  for (let at = 0; at < cell.length; at += pieces.at(-1)?.length ?? 0) {
    const piece = cell.slice(at, at + CELL_CHARS)
    pieces.push(/[\ud800-\udbff]$/.test(piece) && piece.length > 1 ? piece.slice(0, -1) : piece)
  }
  return pieces
}
