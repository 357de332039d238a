import { hash } from 'node:crypto'
import type { Completeness, Pieces, Slot } from '../model/content.ts'
import type { Outcome } from '../model/facts.ts'
import type { Nanos, TelemetryRecord, Value } from '../model/record.ts'
import type { User } from '../model/user.ts'
import { parseIsoTime } from '../times.ts'

// These readers are lenient because some senders write numbers and booleans as strings, and names can be of any length.

const MAX_NAME = 256
const LAST_MILLISECOND = Date.UTC(9999, 11, 31)
const STATUS_OK = 1
const STATUS_ERROR = 2

/**
 * Reads a value as a short string. An overlong one is truncated and ends in its hash, so that two long ids with the
 * same start remain distinct.
 */
export function asName(value: Value | undefined): string | null {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value)
  if (typeof value !== 'string' || value === '') return null
  if (value.length <= MAX_NAME) return value
  return `${value.slice(0, MAX_NAME - 17).toWellFormed()}…${hash('sha256', value).slice(0, 16)}`
}

export function asNumber(value: Value | undefined): number | null {
  const plain = typeof value === 'object' && value !== null && 'double' in value ? value.double : value
  const number = typeof plain === 'string' && plain.trim() !== '' ? Number(plain) : plain
  return typeof number === 'number' && number >= 0 && number <= Number.MAX_SAFE_INTEGER ? number : null
}

export function asCount(value: Value | undefined): number | null {
  const number = asNumber(value)
  return number === null ? null : Math.round(number)
}

export function asFlag(value: Value | undefined): boolean | null {
  if (value === true || value === 'true') return true
  return value === false || value === 'false' ? false : null
}

export function asText(value: Value): string {
  return typeof value === 'string' ? value : JSON.stringify(value)
}

/** Null for a time that is unknown or that RFC 3339 cannot write. */
export function asMilliseconds(nanos: Nanos | undefined): number | null {
  const milliseconds = Number(nanos?.slice(0, -6))
  return milliseconds > 0 && milliseconds <= LAST_MILLISECOND ? Math.floor(milliseconds) : null
}

export function asTime(value: Value | undefined): number | undefined {
  const milliseconds = parseIsoTime(asName(value) ?? '') ?? 0
  return milliseconds > 0 && milliseconds <= LAST_MILLISECOND ? milliseconds : undefined
}

/** Returns the object, or null if all its fields are null. */
export function ifAny<Fields extends object>(fields: Fields): Fields | null {
  return Object.values(fields).some((value) => value !== null) ? fields : null
}

export function asUser(id: Value | undefined, email: Value | undefined): User | null {
  return ifAny({ id: asName(id), email: asName(email)?.trim().toLowerCase() || null, name: null })
}

function durationOf({ signal, time, end_time, attributes }: TelemetryRecord): number | null {
  if (signal === 'log') return asCount(attributes.duration_ms)
  const start = asMilliseconds(time)
  const end = asMilliseconds(end_time)
  return start !== null && end !== null && end >= start ? end - start : null
}

export interface Reported {
  surface?: string | null
  success?: boolean | null
  errorType?: string | null
  phase?: string | null
}

/**
 * Success is decided by the sender's explicit flag if there is one, then by a reported error, then by the span's
 * status.
 */
export function outcomeOf(record: TelemetryRecord, reported: Reported): Outcome {
  const { surface = null, errorType = null, phase = null } = reported
  const failed = errorType !== null || record.status_code === STATUS_ERROR
  const success = reported.success ?? (failed ? false : record.status_code === STATUS_OK ? true : null)
  const error = failed || success === false ? { type: errorType, phase } : null
  return { surface, duration_ms: durationOf(record), success, error }
}

/** The known pieces of content among a record's attributes, and its status message. */
export function piecesOf(
  record: TelemetryRecord,
  slots: ReadonlyMap<string, Slot>,
  completenessOf: (text: string) => Completeness,
): Pieces {
  const pieces: Pieces = {}
  for (const [key, slot] of slots) {
    const value = record.attributes[key]
    if (value === undefined || value === null || (pieces[slot] && pieces[slot].completeness !== 'blanked')) continue
    const text = asText(value)
    pieces[slot] = { text, completeness: completenessOf(text) }
  }
  if (record.status_message) pieces.error_message ??= { text: record.status_message, completeness: 'whole' }
  return pieces
}

/** A log record can carry its name in any of three places. */
export function sentName(
  { name, attributes, body }: TelemetryRecord,
  isEventName: (body: string) => boolean,
): string | null {
  return (
    asName(name) ?? asName(attributes['event.name']) ?? (typeof body === 'string' && isEventName(body) ? body : null)
  )
}
