import type { Parameter, Parameters } from './database.ts'

/**
 * Puts parameters into the statement as typed literals. Native parameter binding is unsuitable: a server caps a
 * parameter at 128 KB, and chdb runs all parameterised statements in one queue, where a search would stall the ledger.
 */
export function bindLiterals(sql: string, parameters: Parameters = {}): string {
  return sql.replace(/\{(\w+):([\w()]+)\}/g, (_placeholder, name: string, type: string) => {
    const value = parameters[name]
    if (value === undefined) throw new Error(`The statement needs the parameter ${name}.`)
    return `_CAST(${literal(value)}, '${type}')`
  })
}

export function literal(value: Parameter): string {
  if (typeof value === 'number') return String(value)
  if (typeof value !== 'string') return `[${value.map(literal).join(',')}]`
  // Every ASCII character is escaped except those known to be harmless.
  const escaped = value.replace(/[^\w .@\u0080-\uffff-]/g, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`)
  return `'${escaped}'`
}

/** Seconds with three decimals, which ClickHouse reads the same in every time zone. */
export function databaseTime(milliseconds: number): string {
  return (milliseconds / 1000).toFixed(3)
}
