import type { Resource, Scope, TelemetryRecord } from '../../core/model/record.ts'
import { LOGS_REQUEST, type Schema, TRACES_REQUEST } from './protobuf-schema.ts'
import { decodeLog, decodeSpan } from './records.ts'

/** All that differs between traces and logs. */
export interface Signal {
  name: 'traces' | 'logs'
  schema: Schema
  /** The JSON names of the three nested lists, and of the count in a partial success. */
  resources: string
  scopes: string
  records: string
  rejected: string
  decode(record: unknown, resource: Resource, scope: Scope): TelemetryRecord
}

export const TRACES: Signal = {
  name: 'traces',
  schema: TRACES_REQUEST,
  resources: 'resourceSpans',
  scopes: 'scopeSpans',
  records: 'spans',
  rejected: 'rejectedSpans',
  decode: decodeSpan,
}

export const LOGS: Signal = {
  name: 'logs',
  schema: LOGS_REQUEST,
  resources: 'resourceLogs',
  scopes: 'scopeLogs',
  records: 'logRecords',
  rejected: 'rejectedLogRecords',
  decode: decodeLog,
}
