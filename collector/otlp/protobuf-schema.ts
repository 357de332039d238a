export type Scalar = 'string' | 'bytes' | 'bool' | 'int32' | 'uint32' | 'int64' | 'fixed32' | 'fixed64' | 'double'

/** A field, named as in OTLP JSON. Reading a `oneof` field clears the other fields of its message. */
export type Field = readonly [name: string, type: Scalar | Schema, rule?: 'repeated' | 'oneof']

/** A message's fields by number. */
export type Schema = { [number: number]: Field }

const anyValue: Schema = {}
const keyValue: Schema = { 1: ['key', 'string'], 2: ['value', anyValue] }
Object.assign(anyValue, {
  1: ['stringValue', 'string', 'oneof'],
  2: ['boolValue', 'bool', 'oneof'],
  3: ['intValue', 'int64', 'oneof'],
  4: ['doubleValue', 'double', 'oneof'],
  5: ['arrayValue', { 1: ['values', anyValue, 'repeated'] }, 'oneof'],
  6: ['kvlistValue', { 1: ['values', keyValue, 'repeated'] }, 'oneof'],
  7: ['bytesValue', 'bytes', 'oneof'],
} satisfies Schema)

const attributes: Field = ['attributes', keyValue, 'repeated']
const droppedAttributes: Field = ['droppedAttributesCount', 'uint32']
const traceId: Field = ['traceId', 'bytes']
const spanId: Field = ['spanId', 'bytes']
const traceState: Field = ['traceState', 'string']
const flags: Field = ['flags', 'fixed32']
const schemaUrl: Field = ['schemaUrl', 'string']

const entityRef: Schema = {
  1: schemaUrl,
  2: ['type', 'string'],
  3: ['idKeys', 'string', 'repeated'],
  4: ['descriptionKeys', 'string', 'repeated'],
}
const resource: Schema = { 1: attributes, 2: droppedAttributes, 3: ['entityRefs', entityRef, 'repeated'] }
const scope: Schema = { 1: ['name', 'string'], 2: ['version', 'string'], 3: attributes, 4: droppedAttributes }
const event: Schema = { 1: ['timeUnixNano', 'fixed64'], 2: ['name', 'string'], 3: attributes, 4: droppedAttributes }
const link: Schema = { 1: traceId, 2: spanId, 3: traceState, 4: attributes, 5: droppedAttributes, 6: flags }

const span: Schema = {
  1: traceId,
  2: spanId,
  3: traceState,
  4: ['parentSpanId', 'bytes'],
  5: ['name', 'string'],
  6: ['kind', 'int32'],
  7: ['startTimeUnixNano', 'fixed64'],
  8: ['endTimeUnixNano', 'fixed64'],
  9: attributes,
  10: droppedAttributes,
  11: ['events', event, 'repeated'],
  12: ['droppedEventsCount', 'uint32'],
  13: ['links', link, 'repeated'],
  14: ['droppedLinksCount', 'uint32'],
  15: ['status', { 2: ['message', 'string'], 3: ['code', 'int32'] }],
  16: flags,
}

const logRecord: Schema = {
  1: ['timeUnixNano', 'fixed64'],
  2: ['severityNumber', 'int32'],
  3: ['severityText', 'string'],
  5: ['body', anyValue],
  6: attributes,
  7: droppedAttributes,
  8: flags,
  9: traceId,
  10: spanId,
  11: ['observedTimeUnixNano', 'fixed64'],
  12: ['eventName', 'string'],
}

function exportRequest(resources: string, scopes: string, records: string, record: Schema): Schema {
  const scopeGroup: Schema = { 1: ['scope', scope], 2: [records, record, 'repeated'], 3: schemaUrl }
  const resourceGroup: Schema = { 1: ['resource', resource], 2: [scopes, scopeGroup, 'repeated'], 3: schemaUrl }
  return { 1: [resources, resourceGroup, 'repeated'] }
}

export const TRACES_REQUEST = exportRequest('resourceSpans', 'scopeSpans', 'spans', span)
export const LOGS_REQUEST = exportRequest('resourceLogs', 'scopeLogs', 'logRecords', logRecord)
