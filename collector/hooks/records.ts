import { isPlainName } from '../../core/model/names.ts'
import { type Attributes, setAttribute, type TelemetryRecord, type Value } from '../../core/model/record.ts'
import { HOOK_SCOPE } from '../../core/sources/hooks/hooks.ts'
import { asTime } from '../../core/sources/values.ts'
import { LIMITS } from '../limits.ts'
import { parseJson } from '../otlp/json.ts'
import { REJECTIONS, Rejection } from '../otlp/rejection.ts'
import { Refusal } from '../refusal.ts'

type Fields = Record<string, unknown>

const PRODUCTS = ['claude-code', 'codebuddy']
const NOT_JSON = new Rejection('malformed', 'a line is not a JSON object')
const NOT_A_HOOK = new Rejection('malformed', "a hook's input needs a hook_event_name and a session_id")
const BAD_STAMP = new Rejection(
  'malformed',
  `a stamped event needs an id, a time in RFC 3339 or milliseconds, and the product ${PRODUCTS.join(' or ')}`,
)

const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
const isText = (value: unknown): value is string => typeof value === 'string' && value !== ''

/** Reads one hook's input, or JSON Lines of stamped ones, as log records. No path in an input is ever opened. */
export function* hookRecords(body: Buffer, receivedAt: number): Generator<TelemetryRecord | Rejection> {
  let count = 0
  for (const value of valuesIn(body)) {
    for (const outcome of value instanceof Rejection ? [value] : recordsOf(value, receivedAt)) {
      if (++count > LIMITS.records)
        throw new Refusal('too_large', `A request may hold at most ${LIMITS.records} events.`)
      yield outcome
    }
  }
  if (count === 0) throw new Refusal('malformed', 'The body is empty.')
}

function* valuesIn(body: Buffer): Generator<Fields | Rejection> {
  // One input may be spread over many lines, so the body is first tried whole.
  const whole = parsed(body)
  if (!(whole instanceof Rejection)) {
    if (body.length > 0) yield whole
    return
  }
  for (let from = 0; from < body.length; ) {
    const end = body.indexOf('\n', from) + 1 || body.length
    const line = body.subarray(from, end)
    if (line.some((byte) => byte > 0x20)) yield parsed(line)
    from = end
  }
}

function parsed(json: Buffer): Fields | Rejection {
  try {
    return parseJson(json) as Fields
  } catch (error) {
    if (error instanceof Refusal && error.reason === 'malformed') return NOT_JSON
    throw error
  }
}

function* recordsOf(sent: Fields, receivedAt: number): Generator<TelemetryRecord | Rejection> {
  const isStamped = !('hook_event_name' in sent) && 'event' in sent
  const input = isStamped ? sent.event : sent
  if (!isFields(input) || !isText(input.hook_event_name) || !isText(input.session_id)) return yield NOT_A_HOOK
  const { hook_event_name: name, session_id, ...fields } = input
  // Only CodeBuddy names its client.
  const product = isStamped ? sent.product : 'client' in input && 'version' in input ? 'codebuddy' : 'claude-code'
  const time = !isStamped ? receivedAt : Number.isSafeInteger(sent.time) ? Number(sent.time) : asTime(String(sent.time))
  if (!isText(product) || !PRODUCTS.includes(product) || !time || time < 0 || (isStamped && !isText(sent.id)))
    return yield BAD_STAMP

  for (const part of partsOf(name, fields)) {
    const attributes = attributesOf({ ...part, 'session.id': session_id, 'hook.id': isStamped ? sent.id : undefined })
    if (attributes instanceof Rejection) yield attributes
    else {
      yield {
        signal: 'log',
        name: name.toWellFormed(),
        // The time tells two equal events apart. An event with an id of its own is the same event whenever it comes.
        time: isStamped || !hasOwnId(name, part) ? `${time}000000` : '0',
        attributes,
        resource: { attributes: { 'service.name': product } },
        scope: { name: HOOK_SCOPE, attributes: {} },
      }
    }
  }
}

function hasOwnId(name: string, { tool_use_id, prompt_id, message_id, generation_id }: Fields): boolean {
  const ids = [tool_use_id, message_id, name === 'UserPromptSubmit' && prompt_id, name === 'Stop' && generation_id]
  return isPlainName(name) && ids.some(isText)
}

/** A batch reports several tool calls, and each becomes a record of its own. */
function* partsOf(name: string, fields: Fields): Generator<Fields> {
  const { tool_calls: calls, ...common } = fields
  if (name !== 'PostToolBatch' || !Array.isArray(calls) || calls.length === 0 || !calls.every(isFields)) yield fields
  else for (const call of calls) yield { ...common, ...call }
}

/** Objects and lists are kept as JSON text, which is how OTLP carries a tool's input too. */
function attributesOf(fields: Fields): Attributes | Rejection {
  const keys = Object.keys(fields)
  if (keys.length > LIMITS.recordParts) return REJECTIONS.tooManyParts
  const attributes: Attributes = {}
  try {
    for (const key of keys.sort())
      if (fields[key] !== undefined) setAttribute(attributes, key.toWellFormed(), asValue(fields[key]))
  } catch (error) {
    if (error instanceof RangeError) return REJECTIONS.tooDeep
    throw error
  }
  return attributes
}

function asValue(field: unknown): Value {
  if (typeof field === 'string') return field.toWellFormed()
  return typeof field === 'object' && field !== null ? JSON.stringify(field) : (field as Value)
}
