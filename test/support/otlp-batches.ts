import { newSpanId, newTraceId, span } from './otlp.ts'

export const bareSpan = (fields = {}) => ({ traceId: newTraceId(), spanId: newSpanId(), name: 'step', ...fields })
export const spanBatch = (...spans) => ({ resourceSpans: [{ scopeSpans: [{ spans }] }] })
export const logBatch = (...logRecords) => ({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] })

const attributes = Object.entries({
  text: { stringValue: 'naïve 😀 "quoted"\n' },
  empty: { stringValue: '' },
  no: { boolValue: false },
  zero: { intValue: '0' },
  negative: { intValue: '-5' },
  wide: { intValue: '4294967296' },
  smallest: { intValue: '-9223372036854775808' },
  largest: { intValue: '9223372036854775807' },
  fraction: { doubleValue: 0.25 },
  whole: { doubleValue: 2 },
  nan: { doubleValue: 'NaN' },
  infinite: { doubleValue: '-Infinity' },
  bytes: { bytesValue: '/wAB' },
  list: { arrayValue: { values: [{ intValue: 1 }, {}, { arrayValue: {} }] } },
  map: { kvlistValue: { values: [{ key: '__proto__', value: { boolValue: true } }] } },
  unset: {},
  profile: { stringValueStrindex: 3 },
}).map(([key, value]) => ({ key, value }))

const described = { attributes, droppedAttributesCount: 1 }
const ids = { traceId: '0123456789abcdef0123456789abcdef', spanId: '0123456789abcdef', flags: 0x8000_0301 }
const entityRefs = [{ schemaUrl: 'entity', type: 'service', idKeys: ['a', 'b'], descriptionKeys: ['c'] }]
const resource = { resource: { ...described, entityRefs }, schemaUrl: 'resource' }
const scope = { scope: { ...described, name: 'scope', version: '1' }, schemaUrl: 'scope' }
const [start, end] = ['1793872800000000001', '1793872801000000002']

const fullSpan = {
  ...ids,
  ...described,
  traceState: 'a=b',
  parentSpanId: 'fedcba9876543210',
  name: 'agent.query',
  kind: 3,
  startTimeUnixNano: start,
  endTimeUnixNano: end,
  events: [{ ...described, timeUnixNano: start, name: 'event' }],
  droppedEventsCount: 2,
  links: [{ ...ids, ...described, traceState: 'c=d' }],
  droppedLinksCount: 3,
  status: { code: 2, message: 'failed' },
}
const fullLog = {
  ...ids,
  ...described,
  timeUnixNano: start,
  observedTimeUnixNano: end,
  severityNumber: 9,
  severityText: 'INFO',
  body: { kvlistValue: { values: attributes } },
  eventName: 'event',
}

/** Exports that use every field and every kind of value. */
export const FULL_EXPORTS = {
  traces: { resourceSpans: [{ ...resource, scopeSpans: [{ ...scope, spans: [fullSpan] }] }] },
  logs: { resourceLogs: [{ ...resource, scopeLogs: [{ ...scope, logRecords: [fullLog] }] }] },
  'add-in': span('agent.query', { 'session.id': 's', 'user.message': 'hello' }, ids),
}
