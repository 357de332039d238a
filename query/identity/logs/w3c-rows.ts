import { w3c } from './formats/w3c.ts'
import { fieldName, type Line, Row } from './row.ts'

export const FIELDS_DIRECTIVE = /^#Fields:/i

/** Reads a W3C extended log. IIS names its fields again, perhaps other ones, whenever it restarts. */
export async function* w3cRows(text: AsyncIterable<string[]>): AsyncGenerator<Line[]> {
  let names: string[] = []
  let line = 0
  for await (const lines of text) {
    yield lines.flatMap((entry): Line[] => {
      line++
      if (FIELDS_DIRECTIVE.test(entry)) {
        names = valuesOf(entry.replace(FIELDS_DIRECTIVE, '')).map(fieldName)
        return [{ line, format: w3c }]
      }
      const values = entry.startsWith('#') ? [] : valuesOf(entry)
      if (values.length === 0) return []
      if (values.length !== names.length) return [{ line, fault: 'it does not have the fields that #Fields names' }]
      return [{ line, row: new Row(names.map((name, index) => [name, values[index]])) }]
    })
  }
}

function valuesOf(entry: string): string[] {
  const values = entry.match(/"[^"]*"(?!\S)|\S+/g) ?? []
  return entry.includes('"') ? values.map((value) => value.replace(/^"(.*)"$/, '$1')) : values
}
