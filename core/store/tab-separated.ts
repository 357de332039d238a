// ClickHouse's TabSeparated format, for the rows that every record passes through. Unlike JSON rows, it lets a
// column that holds JSON go in and come out as it is.

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r', '\0': '\\0' }

const SPECIAL = /[\\\t\n\r\0]/g

export function textField(text: string): string {
  return text.replace(SPECIAL, (character) => ESCAPES[character] ?? character)
}

/** JSON has no control characters, so only its backslashes need escaping. */
export function jsonField(json: string): string {
  return json.includes('\\') ? json.replaceAll('\\', '\\\\') : json
}
