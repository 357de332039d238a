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
  /** A lost row's position, reused by the `journal_damaged` event. */
  position: number
  /** The number of rows lost. Null at the end of a stream, where no later frame shows how many there were. */
  lost: number | null
  bytes: Buffer
}

export interface Scan {
  pieces: (RowRun | Damage)[]
  /** Unreadable bytes that held no acknowledged row, such as a write that a crash cut short. */
  ignoredBytes: number
}

/**
 * Reads the frames in `bytes` and reports any damage. They should hold the rows from `firstPosition` up to
 * `endPosition`, which is null when the end is unknown.
 */
export function scanFrames(bytes: Buffer, stream: string, firstPosition: number, endPosition: number | null): Scan {
  const scan: Scan = { pieces: [], ignoredBytes: 0 }
  let expected = firstPosition
  let readUpTo = 0

  function accountFor(unread: Buffer, nextPosition: number | null): void {
    if (nextPosition === null ? isTornWrite(unread) : nextPosition <= expected) scan.ignoredBytes += unread.length
    else if (nextPosition === null) scan.pieces.push({ stream, position: expected, lost: null, bytes: unread })
    // Report the loss at the last missing position. The first one may have been inserted before the damage occurred,
    // and the sequencer never reads a position twice.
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

/**
 * Whether the tail looks like a write that a crash interrupted: an incomplete frame, or zeros where the file grew
 * before its data was written. Any other tail may have held acknowledged rows.
 */
function isTornWrite(tail: Buffer): boolean {
  if (tail.length < HEADER_BYTES) return true
  const header = readHeader(tail, 0)
  return header ? tail.length < HEADER_BYTES + header.length : tail.every((byte) => byte === 0)
}
