import type { Link, Resource, Scope, SpanEvent, TelemetryRecord } from '../../core/model/record.ts'
import { LIMITS } from '../limits.ts'
import { enumeration, id, type Message, message, nanos, text, uint32 } from './fields.ts'
import { REJECTIONS } from './rejection.ts'
import { type Allowance, countedList, decodeAttributes, decodeValue } from './values.ts'

// A resend is recognised by equal JSON, so the order of the fields in this file is part of the stored format.
// A field with its default value is left undefined, which JSON omits.

const SPAN_KINDS = ['INTERNAL', 'SERVER', 'CLIENT', 'PRODUCER', 'CONSUMER']
const STATUS_CODES = ['OK', 'ERROR']
const SEVERITIES = ['TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL'].flatMap((level) =>
  ['', '2', '3', '4'].map((step) => level + step),
)

export function decodeSpan(field: unknown, resource: Resource, scope: Scope): TelemetryRecord {
  const span = message(field)
  const trace_id = id(span.traceId, 16)
  const span_id = id(span.spanId, 8)
  if (!trace_id || !span_id) throw REJECTIONS.invalidId
  const allowance = { parts: LIMITS.recordParts }
  const status = message(span.status)
  return {
    signal: 'span',
    name: text(span.name),
    trace_id,
    span_id,
    parent_span_id: id(span.parentSpanId, 8),
    trace_state: text(span.traceState) || undefined,
    flags: uint32(span.flags),
    kind: enumeration(span.kind, SPAN_KINDS),
    time: nanos(span.startTimeUnixNano),
    end_time: optionalNanos(span.endTimeUnixNano),
    status_code: enumeration(status.code, STATUS_CODES),
    status_message: text(status.message) || undefined,
    attributes: decodeAttributes(span.attributes, allowance),
    dropped_attributes: uint32(span.droppedAttributesCount),
    events: optionalList(span.events, allowance, decodeEvent),
    dropped_events: uint32(span.droppedEventsCount),
    links: optionalList(span.links, allowance, decodeLink),
    dropped_links: uint32(span.droppedLinksCount),
    resource,
    scope,
  }
}

export function decodeLog(field: unknown, resource: Resource, scope: Scope): TelemetryRecord {
  if (field === null) throw REJECTIONS.malformed
  const log = message(field)
  const allowance = { parts: LIMITS.recordParts }
  return {
    signal: 'log',
    name: text(log.eventName),
    trace_id: id(log.traceId, 16),
    span_id: id(log.spanId, 8),
    flags: uint32(log.flags),
    time: nanos(log.timeUnixNano),
    observed_time: optionalNanos(log.observedTimeUnixNano),
    severity_number: enumeration(log.severityNumber, SEVERITIES),
    severity_text: text(log.severityText) || undefined,
    body: decodeValue(log.body, allowance) ?? undefined,
    attributes: decodeAttributes(log.attributes, allowance),
    dropped_attributes: uint32(log.droppedAttributesCount),
    resource,
    scope,
  }
}

/** `group` is a ResourceSpans or a ResourceLogs. */
export function decodeResource(group: Message): Resource {
  const resource = message(group.resource)
  const allowance = { parts: LIMITS.recordParts }
  return {
    attributes: decodeAttributes(resource.attributes, allowance),
    dropped_attributes: uint32(resource.droppedAttributesCount),
    schema_url: text(group.schemaUrl) || undefined,
    entity_refs: optionalList(resource.entityRefs, allowance, (item) => {
      const entity = message(item)
      return {
        schema_url: text(entity.schemaUrl) || undefined,
        type: text(entity.type) || undefined,
        id_keys: optionalList(entity.idKeys, allowance, text),
        description_keys: optionalList(entity.descriptionKeys, allowance, text),
      }
    }),
  }
}

/** `group` is a ScopeSpans or a ScopeLogs. */
export function decodeScope(group: Message): Scope {
  const scope = message(group.scope)
  return {
    name: text(scope.name) || undefined,
    version: text(scope.version) || undefined,
    attributes: decodeAttributes(scope.attributes, { parts: LIMITS.recordParts }),
    dropped_attributes: uint32(scope.droppedAttributesCount),
    schema_url: text(group.schemaUrl) || undefined,
  }
}

function decodeEvent(field: unknown, allowance: Allowance): SpanEvent {
  const event = message(field)
  return {
    name: text(event.name),
    time: nanos(event.timeUnixNano),
    attributes: decodeAttributes(event.attributes, allowance),
    dropped_attributes: uint32(event.droppedAttributesCount),
  }
}

function decodeLink(field: unknown, allowance: Allowance): Link {
  const link = message(field)
  return {
    trace_id: id(link.traceId, 16),
    span_id: id(link.spanId, 8),
    trace_state: text(link.traceState) || undefined,
    flags: uint32(link.flags),
    attributes: decodeAttributes(link.attributes, allowance),
    dropped_attributes: uint32(link.droppedAttributesCount),
  }
}

function optionalNanos(field: unknown): string | undefined {
  const time = nanos(field)
  return time === '0' ? undefined : time
}

function optionalList<Item>(
  field: unknown,
  allowance: Allowance,
  decode: (item: unknown, allowance: Allowance) => Item,
): Item[] | undefined {
  const items = countedList(field, allowance)
  return items.length === 0 ? undefined : items.map((item) => decode(item, allowance))
}
