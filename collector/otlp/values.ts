import { type Attributes, setAttribute, type Value } from '../../core/model/record.ts'
import { LIMITS } from '../limits.ts'
import { integer, list, message, numeric, text } from './fields.ts'
import { REJECTIONS } from './rejection.ts'

/** How many more parts the record being decoded may have. */
export interface Allowance {
  parts: number
}

type Pair = { key: string; value: Value }

export function countedList(field: unknown, allowance: Allowance): readonly unknown[] {
  const items = list(field)
  allowance.parts -= items.length
  if (allowance.parts < 0) throw REJECTIONS.tooManyParts
  return items
}

export function decodeAttributes(field: unknown, allowance: Allowance, depth = 0): Attributes {
  const pairs: Pair[] = []
  for (const item of countedList(field, allowance)) {
    const { key, value } = message(item)
    pairs.push({ key: text(key), value: decodeValue(value, allowance, depth) })
  }
  pairs.sort(byKey)
  if (pairs.some((pair, index) => index > 0 && pair.key === pairs[index - 1]?.key)) renameRepeats(pairs)
  const attributes: Attributes = {}
  for (const { key, value } of pairs) setAttribute(attributes, key, value)
  return attributes
}

function byKey(a: Pair, b: Pair): number {
  if (a.key === b.key) return 0
  return a.key < b.key ? -1 : 1
}

/**
 * Renames the repeats of a key to `key#2`, `key#3` and so on, so that no value overwrites another. The sort is stable,
 * so the numbers follow the order in which the values were sent.
 */
function renameRepeats(pairs: Pair[]): void {
  const sent = new Set(pairs.map(({ key }) => key))
  let previous: string | undefined
  let number = 1
  for (const pair of pairs) {
    if (pair.key === previous) {
      do pair.key = `${previous}#${++number}`
      while (sent.has(pair.key))
    } else {
      previous = pair.key
      number = 1
    }
  }
  pairs.sort(byKey)
}

export function decodeValue(field: unknown, allowance: Allowance, depth = 0): Value {
  if (depth > LIMITS.valueDepth) throw REJECTIONS.tooDeep
  const value = message(field)
  if (isSet(value.stringValue)) return text(value.stringValue)
  if (isSet(value.intValue)) return decodeInt(value.intValue)
  if (isSet(value.boolValue)) return decodeBool(value.boolValue)
  if (isSet(value.doubleValue)) return decodeDouble(value.doubleValue)
  if (isSet(value.bytesValue)) return { bytes: decodeBytes(value.bytesValue) }
  if (isSet(value.arrayValue)) {
    const items = countedList(message(value.arrayValue).values, allowance)
    return items.map((item) => decodeValue(item, allowance, depth + 1))
  }
  if (isSet(value.kvlistValue))
    return { map: decodeAttributes(message(value.kvlistValue).values, allowance, depth + 1) }
  // This is how JavaScript senders write NaN.
  return value.doubleValue === null && Object.keys(value).length === 1 ? { double: 'NaN' } : null
}

function isSet(field: unknown): boolean {
  return field !== undefined && field !== null
}

// In the decoders below, a scalar that does not match its declared type is kept with the type that it really has.

function decodeInt(field: unknown): Value {
  if (Number.isSafeInteger(field)) return (field as number) || 0
  const whole = integer(field)
  if (whole === undefined || whole !== BigInt.asIntN(64, whole)) return decodeDouble(field)
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : { int: String(whole) }
}

function decodeDouble(field: unknown): Value {
  if (field === 'NaN' || field === 'Infinity' || field === '-Infinity') return { double: field }
  const number = numeric(field)
  if (number === undefined) return text(field)
  if (Number.isFinite(number) && !Number.isInteger(number)) return number
  return { double: String(number) }
}

function decodeBool(field: unknown): Value {
  if (typeof field === 'boolean') return field
  return field === 'true' || field === 'false' ? field === 'true' : text(field)
}

function decodeBytes(field: unknown): string {
  if (Buffer.isBuffer(field)) return field.toString('base64')
  if (typeof field !== 'string' || /[^\w+/=\s-]/.test(field)) throw REJECTIONS.malformed
  return Buffer.from(field, 'base64').toString('base64')
}
