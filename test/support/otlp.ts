import { randomBytes } from 'node:crypto'

export const newTraceId = () => randomBytes(16).toString('hex')
export const newSpanId = () => randomBytes(8).toString('hex')

const EPOCH_MS = Date.UTC(2026, 10, 5, 10)

/** Nanoseconds, for a moment this many seconds into the tests' day. */
export const nanos = (seconds) => String(BigInt(EPOCH_MS + Math.round(seconds * 1000)) * 1_000_000n)

function anyValue(value) {
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } }
  if (typeof value === 'number') return Number.isInteger(value) ? { intValue: value } : { doubleValue: value }
  return typeof value === 'boolean' ? { boolValue: value } : { stringValue: value }
}

export const keyValues = (attributes) =>
  Object.entries(attributes).flatMap(([key, value]) => (value === undefined ? [] : [{ key, value: anyValue(value) }]))

const resourceOf = (attributes) => ({ attributes: keyValues({ 'service.name': 'office-agent', ...attributes }) })

/** An OTLP JSON export of one span, as the add-in sends it. `at` and `until` are seconds; other fields pass through. */
export function span(name, attributes = {}, { at = 0, until = at + 1, events = [], resource = {}, ...fields } = {}) {
  const record = {
    traceId: newTraceId(),
    spanId: newSpanId(),
    name,
    startTimeUnixNano: nanos(at),
    endTimeUnixNano: nanos(until),
    attributes: keyValues(attributes),
    events: events.map(([name, attributes = {}]) => ({
      name,
      timeUnixNano: nanos(at),
      attributes: keyValues(attributes),
    })),
    ...fields,
  }
  return { resourceSpans: [{ resource: resourceOf(resource), scopeSpans: [{ spans: [record] }] }] }
}

/** An OTLP JSON export of one log record. */
export function log(name, attributes = {}, { at = 0, resource = {}, ...fields } = {}) {
  const record = { timeUnixNano: nanos(at), attributes: keyValues({ 'event.name': name, ...attributes }), ...fields }
  return { resourceLogs: [{ resource: resourceOf(resource), scopeLogs: [{ logRecords: [record] }] }] }
}
