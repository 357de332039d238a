import type { Attributes, HrTime } from '@opentelemetry/api'
import {
  JsonLogsSerializer,
  JsonTraceSerializer,
  ProtobufLogsSerializer,
  ProtobufTraceSerializer,
} from '@opentelemetry/otlp-transformer'
import type { Export } from '../collector-client.ts'

type SdkSpan = Parameters<typeof JsonTraceSerializer.serializeRequest>[0][number]
type SdkLog = Parameters<typeof JsonLogsSerializer.serializeRequest>[0][number]

/** Records that share one Origin object are grouped under one resource, as an SDK's are. */
export interface Origin {
  resource: { attributes: Attributes }
  instrumentationScope: { name: string; version: string }
}

export interface DemoLog {
  signal: 'logs'
  origin: Origin
  name: string
  /** Milliseconds. A record is sent when its step ends. */
  end: number
  attributes: Attributes
}

export interface DemoSpan extends Omit<DemoLog, 'signal'> {
  signal: 'traces'
  traceId: string
  spanId: string
  parentId?: string
  start: number
  failed?: boolean
  events: [name: string, attributes?: Attributes][]
}

export type DemoRecord = DemoSpan | DemoLog

const hrTime = (milliseconds: number): HrTime => [Math.floor(milliseconds / 1000), (milliseconds % 1000) * 1e6]

// The serializers read only these fields of the SDK's much larger types.

function sdkSpan({ origin, name, traceId, spanId, parentId, start, end, attributes, ...span }: DemoSpan): SdkSpan {
  return {
    ...origin,
    name,
    kind: name === 'agent.query' || name === 'agent.tool_execution' ? 0 : 2,
    spanContext: () => ({ traceId, spanId, traceFlags: 1 }),
    parentSpanContext: parentId ? { traceId, spanId: parentId, traceFlags: 1 } : undefined,
    startTime: hrTime(start),
    endTime: hrTime(end),
    status: { code: span.failed ? 2 : 1 },
    attributes: withValues(attributes),
    events: span.events.map(([name, attributes]) => ({ name, attributes, time: hrTime(end) })),
    links: [],
    droppedAttributesCount: 0,
    droppedEventsCount: 0,
    droppedLinksCount: 0,
  } as unknown as SdkSpan
}

function sdkLog({ origin, name, end, attributes }: DemoLog): SdkLog {
  return {
    ...origin,
    hrTime: hrTime(end),
    hrTimeObserved: hrTime(end),
    attributes: withValues({ 'event.name': name, ...attributes }),
    droppedAttributesCount: 0,
  } as unknown as SdkLog
}

function withValues(attributes: Attributes): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined))
}

/** One export request, for records that are all spans or all logs. */
export function encodeExport(records: DemoRecord[], encoding: Export['encoding'] = 'json'): Export {
  const spans = records.filter((record) => record.signal === 'traces').map(sdkSpan)
  const logs = records.filter((record) => record.signal === 'logs').map(sdkLog)
  const isJson = encoding === 'json'
  const body =
    spans.length > 0
      ? (isJson ? JsonTraceSerializer : ProtobufTraceSerializer).serializeRequest(spans)
      : (isJson ? JsonLogsSerializer : ProtobufLogsSerializer).serializeRequest(logs)
  return { signal: spans.length > 0 ? 'traces' : 'logs', encoding, body: body ?? new Uint8Array() }
}
