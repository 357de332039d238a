import protobuf from 'protobufjs/minimal.js'
import type { Message } from './fields.ts'
import { parseJson } from './json.ts'
import { parseProtobuf } from './protobuf.ts'
import type { Signal } from './signals.ts'

/** How a request is parsed and its reply is written. OTLP requires the reply to use the request's encoding. */
export interface Encoding {
  mediaType: string
  parse(body: Buffer, signal: Signal): Message
  success: Buffer
  partialSuccess(signal: Signal, rejected: number, explanation: string): Buffer
  /** A google.rpc.Status. */
  status(explanation: string): Buffer
}

export const JSON_ENCODING: Encoding = {
  mediaType: 'application/json',
  parse: parseJson,
  success: Buffer.from('{}'),
  partialSuccess: (signal, rejected, errorMessage) =>
    Buffer.from(JSON.stringify({ partialSuccess: { [signal.rejected]: String(rejected), errorMessage } })),
  status: (message) => Buffer.from(JSON.stringify({ message })),
}

const varintTag = (number: number): number => number << 3
const lengthTag = (number: number): number => (number << 3) | 2

const PROTOBUF_ENCODING: Encoding = {
  mediaType: 'application/x-protobuf',
  parse: (body, signal) => parseProtobuf(body, signal.schema),
  success: Buffer.alloc(0),
  partialSuccess(_signal, rejected, explanation) {
    const writer = protobuf.Writer.create().uint32(lengthTag(1)).fork()
    writer.uint32(varintTag(1)).uint32(rejected).uint32(lengthTag(2)).string(explanation)
    return Buffer.from(writer.ldelim().finish())
  },
  status: (explanation) => Buffer.from(protobuf.Writer.create().uint32(lengthTag(2)).string(explanation).finish()),
}

export function encodingOf(contentType = ''): Encoding | undefined {
  if (contentType === JSON_ENCODING.mediaType) return JSON_ENCODING
  const mediaType = contentType.split(';', 1)[0]?.trim().toLowerCase()
  if (mediaType === JSON_ENCODING.mediaType) return JSON_ENCODING
  return mediaType === PROTOBUF_ENCODING.mediaType ? PROTOBUF_ENCODING : undefined
}
