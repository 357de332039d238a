import type { TelemetryRecord, Value } from './record.ts'

/** The attribute in which a log record can carry its name. */
export const EVENT_NAME_KEY = 'event.name'

const IDENTIFIER = /^[\w.:-]{0,100}$/
const FILE_NAME = /\.(?:xls[xmb]?|docx?|pptx?|pdf|csv|txt|msg|eml)$/i

/**
 * Whether the name of a span or an event is a plain identifier, such as `agent.query`. Any other name is content,
 * because instrumentation puts paths and queries there: `GET /files/merger.xlsx`.
 */
export function isPlainName(name: Value | undefined): boolean {
  return name === undefined || (typeof name === 'string' && IDENTIFIER.test(name) && !FILE_NAME.test(name))
}

export function hasOnlyPlainNames({ name, attributes, events = [] }: TelemetryRecord): boolean {
  return isPlainName(name) && isPlainName(attributes[EVENT_NAME_KEY]) && events.every((one) => isPlainName(one.name))
}

/** Release 0.1.0 stored every name as metadata. Readers without the right to content must not get those either. */
export function withoutContentNames<Stored extends TelemetryRecord>(record: Stored): Stored {
  if (hasOnlyPlainNames(record)) return record
  const plain = (name: string): string => (isPlainName(name) ? name : '')
  const attributes = Object.entries(record.attributes).filter(
    ([key, value]) => key !== EVENT_NAME_KEY || isPlainName(value),
  )
  const events = record.events?.map((event) => ({ ...event, name: plain(event.name) }))
  return { ...record, name: plain(record.name), attributes: Object.fromEntries(attributes), events }
}
