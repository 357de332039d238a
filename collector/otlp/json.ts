import { LIMITS } from '../limits.ts'
import { Refusal } from '../refusal.ts'
import type { Message } from './fields.ts'

/** Each level of an OTLP value takes up to four levels of JSON, so no value within `LIMITS.valueDepth` is this deep. */
const MAX_DEPTH = LIMITS.valueDepth * 4 + 32

// Matches 64-bit integers, which are quoted before parsing because JSON.parse would round them. The pattern cannot
// match inside a string, because every quote there is preceded by a backslash.
const LONG_INTEGER = /((?:UnixNano|intValue)"\s*:\s*)(-?\d{16,20})(?=\s*[,}])/g

const [QUOTE, BACKSLASH, COMMA, SPACE] = [0x22, 0x5c, 0x2c, 0x20]
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d]

/** May overwrite parts of `body`. */
export function parseJson(body: Buffer): Message {
  if (body.length === 0) return {}
  if (body.length > LIMITS.smallBodyBytes) boundStructure(body)
  const hasByteOrderMark = body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf
  let request: unknown
  try {
    request = JSON.parse(body.toString('utf8', hasByteOrderMark ? 3 : 0).replace(LONG_INTEGER, '$1"$2"'))
  } catch {
    throw notJson()
  }
  if (typeof request !== 'object' || request === null || Array.isArray(request)) throw notJson()
  return request as Message
}

/**
 * Limits the size and depth of what JSON.parse will build. Anything nested too deeply is overwritten with spaces
 * instead of failing the request. Enough nesting remains for that record to be rejected, and the others are kept.
 */
function boundStructure(body: Buffer): void {
  let parts = 0
  let depth = 0
  let tooDeepFrom = 0
  for (let at = 0; at < body.length; at++) {
    const byte = body[at]
    if (byte === QUOTE) {
      for (at++; at < body.length && body[at] !== QUOTE; at++) if (body[at] === BACKSLASH) at++
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      if (++depth <= MAX_DEPTH) parts++
      if (depth === MAX_DEPTH) tooDeepFrom = at + 1
    } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      if (depth-- === MAX_DEPTH) body.fill(SPACE, tooDeepFrom, at)
    } else if (byte === COMMA && depth < MAX_DEPTH) parts++
    if (parts > LIMITS.bodyParts)
      throw new Refusal('too_large', `A request may hold at most ${LIMITS.bodyParts} values.`)
  }
  if (depth !== 0) throw notJson()
}

function notJson(): Refusal {
  return new Refusal('malformed', 'The body is not a JSON object.')
}
