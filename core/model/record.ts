/**
 * An OTLP value as JSON, with its type kept. A bare number is an int when it is a safe integer and a double otherwise;
 * `{ int }` holds the ints beyond 2^53, and `{ double }` the doubles that are whole or not finite.
 */
export type Value =
  | string
  | boolean
  | number
  | null
  | Value[]
  | { int: string }
  | { double: string }
  | { bytes: string }
  | { map: Attributes }

/** Keys are inserted in sorted order, so that equal records have equal JSON. */
export type Attributes = { [key: string]: Value }

/** Nanoseconds since the epoch by the sender's clock, in decimal. It may be anything; `0` means unknown. */
export type Nanos = string

// In the types below, an optional field is absent when it has the protocol's default value, and strings hold no lone
// surrogates.

export interface Attributed {
  attributes: Attributes
  dropped_attributes?: number
}

export interface Resource extends Attributed {
  schema_url?: string
  entity_refs?: { schema_url?: string; type?: string; id_keys?: string[]; description_keys?: string[] }[]
}

export interface Scope extends Attributed {
  name?: string
  version?: string
  schema_url?: string
}

export interface SpanEvent extends Attributed {
  name: string
  time: Nanos
}

export interface Link extends Attributed {
  trace_id?: string
  span_id?: string
  trace_state?: string
  flags?: number
}

/** One span or log record, complete, and the same whichever encoding carried it. Ids are lower-case hex. */
export interface TelemetryRecord extends Attributed {
  signal: 'span' | 'log'
  /** A span's name, or a log record's `event_name`. */
  name: string
  trace_id?: string
  span_id?: string
  /** A span's start, or a log record's time. */
  time: Nanos
  flags?: number
  resource: Resource
  scope: Scope

  // Spans only.
  end_time?: Nanos
  parent_span_id?: string
  trace_state?: string
  kind?: number
  status_code?: number
  status_message?: string
  events?: SpanEvent[]
  dropped_events?: number
  links?: Link[]
  dropped_links?: number

  // Log records only.
  observed_time?: Nanos
  severity_number?: number
  severity_text?: string
  body?: Value
}

/** Sets an attribute safely even if the sender chose the key `__proto__`. */
export function setAttribute(attributes: Attributes, key: string, value: Value): void {
  if (key !== '__proto__') attributes[key] = value
  else Object.defineProperty(attributes, key, { value, enumerable: true, writable: true, configurable: true })
}
