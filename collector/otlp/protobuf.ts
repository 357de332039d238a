import protobuf, { type Reader } from 'protobufjs/minimal.js'
import { LIMITS } from '../limits.ts'
import { Refusal } from '../refusal.ts'
import type { Message } from './fields.ts'
import type { Scalar, Schema } from './protobuf-schema.ts'
import { REJECTIONS, Rejection } from './rejection.ts'

type Fields = Record<string, unknown>

const LENGTH_DELIMITED = 2
const WIRE_TYPES: Record<Scalar, number> = {
  bool: 0,
  int32: 0,
  uint32: 0,
  int64: 0,
  fixed64: 1,
  double: 1,
  string: LENGTH_DELIMITED,
  bytes: LENGTH_DELIMITED,
  fixed32: 5,
}

/**
 * Each level of an OTLP value takes up to three nested messages, so no value within `LIMITS.valueDepth` is this deep.
 */
const MAX_DEPTH = LIMITS.valueDepth * 3 + 16

/**
 * An unreadable message counts as this many parts, because the reader's exception takes about as long as reading that
 * many valid fields.
 */
const PARTS_PER_FAULT = 200

/**
 * Gives the request in the shape of its JSON form. A generated decoder would lose the whole request to one bad record;
 * here a message that cannot be read becomes a Rejection, and reading goes on after it, since its length is known.
 */
export function parseProtobuf(body: Buffer, schema: Schema): Message {
  const reader = protobuf.Reader.create(body)
  let parts = 0

  function readMessage(type: Schema, length: number, depth: number, earlier?: unknown): Fields | Rejection {
    const outerEnd = reader.len
    const end = reader.pos + length
    if (end > outerEnd) throw REJECTIONS.malformed
    reader.len = end
    try {
      if (earlier instanceof Rejection) return earlier
      // A message that is sent twice is merged, as the wire format requires.
      return depth > MAX_DEPTH ? REJECTIONS.tooDeep : readFields(type, depth, (earlier ?? {}) as Fields)
    } catch (error) {
      if (error instanceof Refusal) throw error
      parts += PARTS_PER_FAULT
      return REJECTIONS.malformed
    } finally {
      reader.pos = end
      reader.len = outerEnd
    }
  }

  function readFields(type: Schema, depth: number, earlier: Fields): Fields {
    let fields = earlier
    while (reader.pos < reader.len) {
      if (++parts > LIMITS.bodyParts)
        throw new Refusal('too_large', `A request may hold at most ${LIMITS.bodyParts} values.`)
      const tag = reader.uint32()
      const field = type[tag >>> 3]
      if (tag >>> 3 === 0) throw REJECTIONS.malformed
      if (!field) {
        reader.skipType(tag & 7)
        continue
      }
      const [name, kind, rule] = field
      if ((tag & 7) !== (typeof kind === 'string' ? WIRE_TYPES[kind] : LENGTH_DELIMITED)) throw REJECTIONS.malformed
      const value =
        typeof kind === 'string'
          ? readScalar(reader, body, kind)
          : readMessage(kind, reader.uint32(), depth + 1, rule === 'repeated' ? undefined : fields[name])
      if (rule === 'oneof') fields = {}
      if (rule !== 'repeated') fields[name] = value
      else if (fields[name]) (fields[name] as unknown[]).push(value)
      else fields[name] = [value]
    }
    return fields
  }

  const request = readMessage(schema, body.length, 0)
  if (request instanceof Rejection) throw new Refusal('malformed', 'The body is not an OTLP protobuf message.')
  return request
}

function readScalar(reader: Reader, body: Buffer, type: Scalar): unknown {
  switch (type) {
    case 'string': {
      // The reader's own string() silently truncates a string that runs past the end of its message.
      const length = reader.uint32()
      return body.toString('utf8', reader.skip(length).pos - length, reader.pos)
    }
    case 'fixed64':
      return String(body.readBigUInt64LE(reader.skip(8).pos - 8))
    case 'int64': {
      const { low, high } = reader.int64()
      return high === 0 ? low >>> 0 : String((BigInt(high) << 32n) + BigInt(low >>> 0))
    }
    default:
      return reader[type]()
  }
}
