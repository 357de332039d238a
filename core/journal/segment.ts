import { join } from 'node:path'
import type { JournalFiles } from './files.ts'
import { HEADER_BYTES, readHeader } from './frame.ts'

/** One file of the journal, holding consecutive rows of one stream. */
export interface Segment {
  /** Increases with each new file, so the order of segments does not depend on the clock. */
  number: number
  path: string
  stream: string
  /** The size in bytes. For a file written in this run, it counts only the bytes that have been synced to disk. */
  size: number
  /** The position after its last row. Null for the last file of an earlier run's stream. */
  endPosition: number | null
  /** Nothing more will be written to it. */
  closed: boolean
  /** How many of its bytes are in ClickHouse. `nextToDrain` is the position of the first row that is not. */
  drainedBytes: number
  nextToDrain: number
  /** When the first undrained row was written. */
  waitingSince: number
}

const NAME = /^(\d+)\.(.+)\.(\d+)\.journal$/

export function newSegment(directory: string, number: number, stream: string, position: number, now: number): Segment {
  return {
    number,
    path: join(directory, `${String(number).padStart(10, '0')}.${stream}.${position}.journal`),
    stream,
    size: 0,
    endPosition: position,
    closed: false,
    drainedBytes: 0,
    nextToDrain: position,
    waitingSince: now,
  }
}

/**
 * Lists the segments that earlier runs left, oldest first. They are never written to again, so an incomplete write at
 * the end of one needs no repair.
 */
export async function findSegments(files: JournalFiles, directory: string, now: number): Promise<Segment[]> {
  const segments: Segment[] = []
  for (const name of await files.list(directory)) {
    const [, number, stream, position] = name.match(NAME) ?? []
    if (!stream) continue
    const path = join(directory, name)
    const writtenAt = readHeader(await files.read(path, 0, HEADER_BYTES), 0)?.writtenAt ?? now
    const segment = newSegment(directory, Number(number), stream, Number(position), writtenAt)
    segments.push({ ...segment, path, size: await files.size(path), closed: true })
  }
  segments.sort((a, b) => a.number - b.number)
  for (const [index, segment] of segments.entries()) {
    const next = segments[index + 1]
    segment.endPosition = next?.stream === segment.stream ? next.nextToDrain : null
  }
  return segments
}
