import type { Nanos } from '../../core/model/record.ts'
import { REJECTIONS, Rejection } from './rejection.ts'

/**
 * A message as OTLP JSON spells it, not yet checked. The protobuf reader gives the same shape, except that bytes are
 * Buffers and a message that it could not read is a Rejection, so one set of rules serves both encodings.
 */
export type Message = { readonly [field: string]: unknown }

const NO_FIELDS: Message = {}
const NO_ITEMS: readonly unknown[] = []
const MAX_UINT64 = 2n ** 64n - 1n

export function message(field: unknown): Message {
  if (field === undefined || field === null) return NO_FIELDS
  if (field instanceof Rejection) throw field
  if (typeof field !== 'object' || Array.isArray(field)) throw REJECTIONS.malformed
  return field as Message
}

export function list(field: unknown): readonly unknown[] {
  if (Array.isArray(field)) return field
  if (field === undefined || field === null) return NO_ITEMS
  throw REJECTIONS.malformed
}

export function text(field: unknown): string {
  if (typeof field === 'string') return field.toWellFormed()
  if (field === undefined || field === null) return ''
  if (typeof field === 'object') throw REJECTIONS.malformed
  return String(field)
}

/** A JSON number, or a string that spells one. */
export function numeric(field: unknown): number | undefined {
  if (typeof field === 'number') return field
  const spelled = typeof field === 'string' && field.length <= 400 && /^[-+]?\d+(\.\d+)?(e[-+]?\d+)?$/i.test(field)
  return spelled ? Number(field) : undefined
}

/** A 64-bit integer with all its digits. */
export function integer(field: unknown): bigint | undefined {
  if (typeof field === 'string' && /^-?\d{1,20}$/.test(field)) return BigInt(field)
  const number = numeric(field)
  return number !== undefined && Number.isInteger(number) ? BigInt(number) : undefined
}

/** Undefined for zero, which is the protocol's default, and for any value that is not a 32-bit unsigned integer. */
export function uint32(field: unknown): number | undefined {
  const number = numeric(field)
  return number && number === number >>> 0 ? number : undefined
}

/** A number, or one of `names` with or without the enum's prefix. Undefined for the default and for unknown names. */
export function enumeration(field: unknown, names: readonly string[]): number | undefined {
  const number = numeric(field)
  if (number !== undefined) return number && number === (number | 0) ? number : undefined
  if (typeof field !== 'string') return undefined
  return names.indexOf(field.slice(field.lastIndexOf('_') + 1).toUpperCase()) + 1 || undefined
}

/** An invalid or out-of-range time becomes `0` (unknown), and never causes the record to be rejected. */
export function nanos(field: unknown): Nanos {
  if (typeof field === 'string' && /^[1-9]\d{0,18}$/.test(field)) return field
  const time = integer(field)
  return time !== undefined && time > 0n && time <= MAX_UINT64 ? String(time) : '0'
}

/** Returns the id as lower-case hex, or undefined if it is invalid. Hex and base64 are told apart by their length. */
export function id(field: unknown, bytes: 8 | 16): string | undefined {
  let hex = ''
  if (typeof field === 'string') {
    if (field.length === bytes * 2) hex = /^[\da-f]+$/i.test(field) ? field.toLowerCase() : ''
    else if (isBase64Id(field, bytes)) hex = Buffer.from(field, 'base64').toString('hex')
  } else if (Buffer.isBuffer(field) && field.length === bytes) hex = field.toString('hex')
  return /[^0]/.test(hex) ? hex : undefined
}

// Padding is required, or a hex id that was cut short could pass for base64.
function isBase64Id(field: string, bytes: 8 | 16): boolean {
  return (bytes === 16 ? /^[\w+/-]{22}==$/ : /^[\w+/-]{11}=$/).test(field)
}
