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

/** Calls `take` with the fields of each row of a TabSeparatedRaw result. */
export async function forEachRow(chunks: AsyncIterable<Buffer>, take: (fields: string[]) => void): Promise<void> {
  const begun: Buffer[] = []
  for await (const chunk of chunks) {
    let start = 0
    for (let end = chunk.indexOf(LINE_FEED); end >= 0; end = chunk.indexOf(LINE_FEED, start)) {
      const row =
        begun.length > 0
          ? Buffer.concat([...begun.splice(0), chunk.subarray(0, end)]).toString()
          : chunk.toString('utf8', start, end)
      take(row.split('\t'))
      start = end + 1
    }
    if (start < chunk.length) begun.push(chunk.subarray(start))
  }
  if (begun.length > 0) throw new Error('The result ends in the middle of a row.')
}
