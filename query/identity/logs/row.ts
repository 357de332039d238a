import type { Sighting } from '../identity-log.ts'

/** Normalises a column name, so that `User ID `, `userId` and `user_id` are the same field. */
export function fieldName(text: string): string {
  return text.toLowerCase().replace(/[^\p{L}\d]/gu, '')
}

const ABSENT = /^(-|null|none|nil|nan|n\/a|#n\/a|undefined)?$/i

/** A line of a log, whether that was CSV, JSON or text. */
export class Row {
  readonly #fields = new Map<string, unknown>()

  /** Of two fields with one name, the first that has a value counts. */
  constructor(fields: Iterable<[string, unknown]>) {
    for (const [name, value] of fields) if (!this.#fields.get(name)) this.#fields.set(name, value)
  }

  static of(value: unknown): Row {
    const members = typeof value === 'object' && value !== null ? Object.entries(value) : []
    return new Row(members.map(([name, member]) => [fieldName(name), member]))
  }

  has(...names: string[]): boolean {
    return names.some((name) => this.#fields.has(name))
  }

  /** The first of these fields that has a value. */
  text(...names: string[]): string | undefined {
    for (const name of names) {
      const value = this.#fields.get(name)
      if (value === undefined) continue
      const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : ''
      if (!ABSENT.test(text)) return text.toWellFormed()
    }
    return undefined
  }

  /** The text at a path of nested objects, or in the one column that a CSV export makes of that path. */
  at(...path: string[]): string | undefined {
    const parent = path.slice(0, -1).reduce((row: Row, name) => row.nested(name), this)
    return parent.text(...path.slice(-1)) ?? this.text(path.join(''))
  }

  /** An object, which some exports write as a string of JSON. */
  nested(name: string): Row {
    const value = this.#fields.get(name)
    if (typeof value === 'string' && !/^\s*[{[]/.test(value)) return Row.of(null)
    try {
      return Row.of(typeof value === 'string' ? JSON.parse(value) : value)
    } catch {
      return Row.of(null)
    }
  }
}

/**
 * What a line of the file turned out to be: a row, a fault that says why it is unreadable, or a header that shows the
 * format.
 */
export type Line = { line: number } & ({ row: Row } | { fault: string } | { format: LogFormat })

/** What a format reads from a row, as it was spelled there. */
export interface LogFields {
  time: string | undefined
  /** What the log says of a time that has no zone of its own: it is UTC, or in a zone that the file does not name. */
  zone?: 'utc' | 'local'
  /** The log's own id for the row. */
  rowId?: string
  userId?: string
  email?: string
  upn?: string
  name?: string
  address?: string
  userAgent?: string
  sessionId?: string
  bootstrapId?: string
  requestIds?: (string | undefined)[]
}

export interface LogFormat {
  name: Sighting['log']
  /** Must decide from field names alone, because it is also called with a CSV header, which has no values. */
  recognises(row: Row): boolean
  /** The fields, or why the row does not count. */
  read(row: Row, appIds: string[]): LogFields | string
}
