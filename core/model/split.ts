import type { Completeness, Slot } from './content.ts'
import type { Gist } from './gist.ts'
import { EVENT_NAME_KEY } from './names.ts'
import { type Attributed, type Attributes, setAttribute, type TelemetryRecord, type Value } from './record.ts'

/**
 * A record with its content removed. `sent` lists the known pieces of content that it had, and how complete each was.
 */
export interface Metadata extends TelemetryRecord {
  sent?: Partial<Record<Slot, Completeness>>
  gist?: Gist
}

/**
 * A record's content as stored. `text` holds the values as they were sent, so that it can be searched directly, and
 * `layout` says where in the record each value came from.
 */
export interface PackedContent {
  layout: string
  text: string
}

/** `place` is `field`, `attribute`, `resource`, `scope`, `event N`, `event-name N`, `link N` or `link-state N`. */
export type LayoutItem = [place: string, key: string, length: number, encoding?: 'json']

// No search term holds this character, so no match can straddle two values.
export const VALUE_SEPARATOR = '\u001f'

export interface ContentRule {
  isMetadata(key: string): boolean
  /** Whether an attribute of a span's event is metadata for its value, though its key alone does not make it so. */
  isEventMetadata?(event: string, key: string, value: Value): boolean
  /** Whether the name of a span or an event stays in the metadata. */
  keepsName(name: Value | undefined): boolean
  /** A log record's body is content unless it only names the event. */
  keepsBody: boolean
}

export function splitRecord(
  record: TelemetryRecord,
  rule: ContentRule,
): { metadata: Metadata; content: PackedContent } {
  const layout: LayoutItem[] = []
  const values: string[] = []

  function take(place: string, key: string, value: Value): void {
    const text = typeof value === 'string' ? value : JSON.stringify(value)
    layout.push(typeof value === 'string' ? [place, key, text.length] : [place, key, text.length, 'json'])
    values.push(text)
  }

  function strip<Part extends Attributed>(part: Part, place: string, event?: string): Part {
    const keys = Object.keys(part.attributes)
    const isMetadata = (key: string): boolean =>
      rule.isMetadata(key)
        ? key !== EVENT_NAME_KEY || place !== 'attribute' || rule.keepsName(part.attributes[key])
        : event !== undefined && rule.isEventMetadata?.(event, key, part.attributes[key] ?? null) === true
    if (keys.every(isMetadata)) return part
    const attributes: Attributes = {}
    for (const key of keys) {
      const value = part.attributes[key] ?? null
      if (isMetadata(key)) setAttribute(attributes, key, value)
      else take(place, key, value)
    }
    return { ...part, attributes }
  }

  const metadata: Metadata = { ...strip(record, 'attribute') }
  metadata.resource = strip(record.resource, 'resource')
  metadata.scope = strip(record.scope, 'scope')
  if (record.events) {
    metadata.events = record.events.map((event, index) => {
      if (rule.keepsName(event.name)) return strip(event, `event ${index}`, event.name)
      take(`event-name ${index}`, '', event.name)
      return strip({ ...event, name: '' }, `event ${index}`)
    })
  }
  if (!rule.keepsName(record.name)) {
    take('field', 'name', record.name)
    metadata.name = ''
  }
  if (record.links) {
    metadata.links = record.links.map(({ trace_state, ...link }, index) => {
      if (trace_state !== undefined) take(`link-state ${index}`, '', trace_state)
      return strip(link, `link ${index}`)
    })
  }
  for (const field of ['body', 'status_message', 'trace_state'] as const) {
    const value = record[field]
    if (value === undefined || (field === 'body' && rule.keepsBody)) continue
    take('field', field, value)
    metadata[field] = undefined
  }
  return { metadata, content: { layout: JSON.stringify(layout), text: values.join(VALUE_SEPARATOR) } }
}

/** Rebuilds the complete record that `splitRecord` took apart. */
export function joinRecord(metadata: Metadata, content: PackedContent): TelemetryRecord {
  const record: TelemetryRecord = JSON.parse(JSON.stringify({ ...metadata, sent: undefined, gist: undefined }))
  for (const { place, key, text, isJson } of contentValues(content))
    putBack(record, place, key, isJson ? JSON.parse(text) : text)
  return record
}

/** The values of packed content, each with where it came from. */
export function contentValues(content: PackedContent): { place: string; key: string; text: string; isJson: boolean }[] {
  let offset = 0
  return (JSON.parse(content.layout) as LayoutItem[]).map(([place, key, length, encoding]) => {
    const text = content.text.slice(offset, offset + length)
    offset += length + VALUE_SEPARATOR.length
    return { place, key, text, isJson: encoding === 'json' }
  })
}

function putBack(record: TelemetryRecord, place: string, key: string, value: Value): void {
  const [kind = '', number] = place.split(' ')
  const link = record.links?.[Number(number)]
  const event = record.events?.[Number(number)]
  if (kind === 'field') Object.assign(record, { [key]: value })
  else if (kind === 'event-name' && event) event.name = String(value)
  else if (kind === 'link-state' && link) link.trace_state = String(value)
  else {
    const { resource, scope } = record
    const parts: Record<string, Attributed | undefined> = { resource, scope, event, link }
    setAttribute((parts[kind] ?? record).attributes, key, value)
  }
}
