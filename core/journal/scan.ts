import { HEADER_BYTES, MAGIC, readHeader, readLines } from './frame.ts'

/** Consecutive rows of one stream. */
export interface RowRun {
  stream: string
  firstPosition: number
  count: number
  lines: Buffer
}

/** Bytes that should have held acknowledged rows. */
export interface Damage {
  stream: string
  /** That of a lost row, and so free for the event that reports the loss. */
  position: number
  /** Null at the end of a stream, where nothing says how many rows there were. */
  lost: number | null
  bytes: Buffer
}

export interface Scan {
  pieces: (RowRun | Damage)[]
  /** Unreadable bytes that held no acknowledged row, such as a write that a crash cut short. */
  ignoredBytes: number
}

/** Reads frames that should hold the rows from `firstPosition` up to, if it is known, `endPosition`. */
export function scanFrames(bytes: Buffer, stream: string, firstPosition: number, endPosition: number | null): Scan {
  const scan: Scan = { pieces: [], ignoredBytes: 0 }
  let expected = firstPosition
  let readUpTo = 0

  function accountFor(unread: Buffer, nextPosition: number | null): void {
    if (nextPosition === null ? isTornWrite(unread) : nextPosition <= expected) scan.ignoredBytes += unread.length
    else if (nextPosition === null) scan.pieces.push({ stream, position: expected, lost: null, bytes: unread })
    // The last position, because the first may have been inserted before the damage, and would not be read again.
    else scan.pieces.push({ stream, position: nextPosition - 1, lost: nextPosition - expected, bytes: unread })
  }

  for (let offset = 0; offset >= 0 && offset < bytes.length; ) {
    const header = readHeader(bytes, offset)
    const lines = header && readLines(bytes, offset, header)
    if (!header || !lines) {
      offset = bytes.indexOf(MAGIC, offset + 1)
      continue
    }
    accountFor(bytes.subarray(readUpTo, offset), header.firstPosition)
    if (header.count > 0) scan.pieces.push({ stream, firstPosition: header.firstPosition, count: header.count, lines })
    expected = header.firstPosition + header.count
    offset += HEADER_BYTES + header.length
    readUpTo = offset
  }
  accountFor(bytes.subarray(readUpTo), endPosition)
  return scan
}

/** A crash leaves the start of a frame, or zeros where the file grew first. Anything else may have been acknowledged. */
function isTornWrite(tail: Buffer): boolean {
  if (tail.length < HEADER_BYTES) return true
  const header = readHeader(tail, 0)
  return header ? tail.length < HEADER_BYTES + header.length : tail.every((byte) => byte === 0)
}
