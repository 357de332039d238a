import { LIMITS } from '../limits.ts'
import { Refusal } from '../refusal.ts'
import type { Message } from './fields.ts'

/** Deeper than any value within the limit can reach, at four levels of JSON for each of its own. */
const MAX_DEPTH = LIMITS.valueDepth * 4 + 32

// JSON.parse would round these. The pattern cannot match inside a string, where a quote follows a backslash.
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
 * Bounds what JSON.parse will build. Whatever lies too deep is blanked out rather than refused: enough nesting remains
 * for the record that holds it to be rejected, and its neighbours are kept.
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
    if (parts > LIMITS.bodyParts) throw new Refusal('too_large', `A request may hold ${LIMITS.bodyParts} values.`)
  }
  if (depth !== 0) throw notJson()
}

function notJson(): Refusal {
  return new Refusal('malformed', 'The body is not a JSON object.')
}
