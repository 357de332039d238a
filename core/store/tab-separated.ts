// ClickHouse's TabSeparated format, for the rows that every record passes through. Unlike JSON rows, it lets a
// column that holds JSON go in and come out as it is.

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r', '\0': '\\0' }
const LINE_FEED = 0x0a
const SPECIAL = /[\\\t\n\r\0]/g

export function textField(text: string): string {
  return text.replace(SPECIAL, (character) => ESCAPES[character] ?? character)
}

/** JSON has no control characters, so only its backslashes need escaping. */
export function jsonField(json: string): string {
  return json.includes('\\') ? json.replaceAll('\\', '\\\\') : json
}

/** The rows of a TabSeparatedRaw result. */
export function* rawRows(result: Buffer): Generator<string[]> {
  for (let start = 0; start < result.length; ) {
    const end = result.indexOf(LINE_FEED, start)
    if (end < 0) throw new Error('The result ends in the middle of a row.')
    yield result.toString('utf8', start, end).split('\t')
    start = end + 1
  }
}

const LINES_AT_ONCE = 64

/** A few lines at a time, so that their strings die young. */
export function encodeLines<Item>(items: readonly Item[], lineOf: (item: Item) => string): Buffer[] {
  const chunks: Buffer[] = []
  for (let from = 0; from < items.length; from += LINES_AT_ONCE)
    chunks.push(
      Buffer.from(
        items
          .slice(from, from + LINES_AT_ONCE)
          .map(lineOf)
          .join(''),
      ),
    )
  return chunks
}
