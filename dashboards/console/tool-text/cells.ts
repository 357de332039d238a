/** Where a block of cells lies in its sheet. */
export interface Placement {
  columns: string[]
  firstRow: number
}

const RANGE = /^(?:.*!)?\$?([A-Z]{1,3})\$?([1-9]\d{0,6})(?::\$?([A-Z]{1,3})\$?([1-9]\d{0,6}))?$/i

function columnNumber(letters: string): number {
  return [...letters.toUpperCase()].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0)
}

function columnLetters(number: number): string {
  return number === 0
    ? ''
    : columnLetters(Math.floor((number - 1) / 26)) + String.fromCharCode(65 + ((number - 1) % 26))
}

/** Whether all rows are equally long. The last row of a text that was cut off may be shorter. */
export function isRectangle(rows: unknown[][], isCut: boolean): boolean {
  const width = rows[0]?.length ?? 0
  return rows.every(({ length }, index) => length === width || (isCut && index === rows.length - 1 && length < width))
}

/** Undefined unless the rows have the shape of the range, since a wrong address would mislead more than none. */
export function placeIn(range: string | undefined, rows: unknown[][], isCut: boolean): Placement | undefined {
  const [, left, top, right = left, bottom = top] = RANGE.exec(range ?? '') ?? []
  if (!left || !right || !isRectangle(rows, isCut)) return undefined
  const [first, firstRow] = [columnNumber(left), Number(top)]
  const [width, height] = [columnNumber(right) - first + 1, Number(bottom) - firstRow + 1]
  if (rows[0]?.length !== width || (isCut ? rows.length > height : rows.length !== height)) return undefined
  return { columns: Array.from({ length: width }, (_, index) => columnLetters(first + index)), firstRow }
}

/** The rows of a CSV text, or undefined if its quotes are not in order. */
export function csvRows(text: string): string[][] | undefined {
  const cell = /(?:"([^"]*(?:""[^"]*)*)"|([^",\r\n]*))(,|\r?\n|$)/y
  const rows: string[][] = []
  let row: string[] = []
  while (cell.lastIndex < text.length || row.length > 0) {
    const [whole, quoted, bare = '', end] = cell.exec(text) ?? []
    if (whole === undefined) return undefined
    row.push(quoted?.replaceAll('""', '"') ?? bare)
    if (end === ',') continue
    rows.push(row)
    row = []
  }
  return rows
}
