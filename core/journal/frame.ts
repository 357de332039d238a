import { crc32 } from 'node:zlib'
import { PlainError } from '../errors.ts'

/**
 * Marks the start of a frame. UTF-8 never contains the byte 0xFF, so no record can imitate a frame, and a reader can
 * find the next frame after damaged bytes.
 */
export const MAGIC = Buffer.from([0xff, 0x41, 0x4a])
export const HEADER_BYTES = 36
const VERSION = 1

// Byte offsets in the header. Future formats must keep the magic, the version and the header checksum at these offsets,
// or this release would mistake their frames for damage.
const AT = { version: 3, length: 4, linesCrc: 8, firstPosition: 12, count: 20, writtenAt: 24, headerCrc: 32 }

export interface FrameHeader {
  /** The length in bytes of the lines that follow the header. */
  length: number
  linesCrc: number
  firstPosition: number
  count: number
  writtenAt: number
}

/** Encodes one commit as a frame: a header, then the inbox lines exactly as they will be inserted. */
export function encodeFrame(lines: readonly string[], firstPosition: number, writtenAt: number): Buffer {
  const frame = Buffer.concat([Buffer.alloc(HEADER_BYTES), Buffer.from(lines.join(''))])
  MAGIC.copy(frame)
  frame.writeUInt8(VERSION, AT.version)
  frame.writeUInt32LE(frame.length - HEADER_BYTES, AT.length)
  frame.writeUInt32LE(crc32(frame.subarray(HEADER_BYTES)), AT.linesCrc)
  frame.writeBigUInt64LE(BigInt(firstPosition), AT.firstPosition)
  frame.writeUInt32LE(lines.length, AT.count)
  frame.writeBigInt64LE(BigInt(Math.trunc(writtenAt)), AT.writtenAt)
  frame.writeUInt32LE(crc32(frame.subarray(0, AT.headerCrc)), AT.headerCrc)
  return frame
}

/** Null unless a whole, intact header starts at `offset`. */
export function readHeader(bytes: Buffer, offset: number): FrameHeader | null {
  const header = bytes.subarray(offset, offset + HEADER_BYTES)
  if (header.length < HEADER_BYTES || !header.subarray(0, MAGIC.length).equals(MAGIC)) return null
  if (header.readUInt32LE(AT.headerCrc) !== crc32(header.subarray(0, AT.headerCrc))) return null
  const version = header.readUInt8(AT.version)
  if (version > VERSION) {
    throw new PlainError(
      `The journal has format ${version} and this release knows only ${VERSION}; upgrade agent-audit.`,
    )
  }
  return {
    length: header.readUInt32LE(AT.length),
    linesCrc: header.readUInt32LE(AT.linesCrc),
    firstPosition: Number(header.readBigUInt64LE(AT.firstPosition)),
    count: header.readUInt32LE(AT.count),
    writtenAt: Number(header.readBigInt64LE(AT.writtenAt)),
  }
}

/** The lines of the frame at `offset`, or null if they are cut short or altered. */
export function readLines(bytes: Buffer, offset: number, header: FrameHeader): Buffer | null {
  const lines = bytes.subarray(offset + HEADER_BYTES, offset + HEADER_BYTES + header.length)
  return lines.length === header.length && crc32(lines) === header.linesCrc ? lines : null
}
