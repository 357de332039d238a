import type { Clock } from '../clock.ts'
import type { JournalFiles } from './files.ts'
import { type Scan, scanFrames } from './scan.ts'
import type { Segment } from './segment.ts'

/** The oldest part of the backlog. Until `markDrained` is called, reading again gives the same rows.  */
export interface DrainChunk extends Scan {
  bytes: number
  /** The chunk reached its size limit, so more of the backlog may be waiting. */
  isFull: boolean
  markDrained(): void
}

/** The segments on disk, and how much of each has still to reach ClickHouse. */
export interface Backlog {
  add(segment: Segment): void
  /** Notes a frame that is now on disk. */
  extend(segment: Segment, bytes: number, endPosition: number): void
  bytes(): number
  waitingSince(): number | undefined
  read(): Promise<DrainChunk | null>
  /** Deletes the closed segments that are wholly drained. */
  free(): Promise<void>
}

/** A chunk takes whole segments until it has at least this many bytes. With full segments that is about 16 MB. */
const CHUNK_BYTES = 12 * 1024 * 1024

const isWaiting = (segment: Segment): boolean => segment.drainedBytes < segment.size
const isRemovable = (segment: Segment): boolean => segment.closed && segment.drainedBytes === segment.size

export function createBacklog(found: Segment[], files: JournalFiles, directory: string, clock: Clock): Backlog {
  const segments = new Set(found)

  let waitingBytes = found.reduce((sum, { size }) => sum + size, 0)

  async function read(): Promise<DrainChunk | null> {
    // The byte ranges are fixed before the first await. Otherwise a segment could grow after it was read, and rows of
    // the next segment would be inserted ahead of its new rows.
    const readAt = clock()
    const parts: { segment: Segment; size: number; endPosition: number | null }[] = []
    let bytes = 0
    for (const segment of segments) {
      if (bytes >= CHUNK_BYTES) break
      if (isWaiting(segment)) parts.push({ segment, size: segment.size, endPosition: segment.endPosition })
      bytes += segment.size - segment.drainedBytes
    }
    if (bytes === 0) return null
    const isFull = bytes >= CHUNK_BYTES

    const scans: Scan[] = []
    for (const { segment, size, endPosition } of parts) {
      const frames = await files.read(segment.path, segment.drainedBytes, size - segment.drainedBytes)
      scans.push(scanFrames(frames, segment.stream, segment.nextToDrain, endPosition))
    }
    return {
      pieces: scans.flatMap(({ pieces }) => pieces),
      ignoredBytes: scans.reduce((sum, { ignoredBytes }) => sum + ignoredBytes, 0),
      bytes,
      isFull,
      markDrained() {
        waitingBytes -= bytes
        for (const { segment, size, endPosition } of parts) {
          segment.drainedBytes = size
          segment.nextToDrain = endPosition ?? segment.nextToDrain
          segment.waitingSince = readAt
        }
      },
    }
  }

  return {
    add: (segment) => void segments.add(segment),
    extend(segment, bytes, endPosition) {
      if (!isWaiting(segment)) segment.waitingSince = clock()
      segment.size += bytes
      segment.endPosition = endPosition
      waitingBytes += bytes
    },
    bytes: () => waitingBytes,
    waitingSince: () => [...segments].find(isWaiting)?.waitingSince,
    read,
    async free() {
      const removable = [...segments].filter(isRemovable)
      for (const segment of removable) {
        await files.remove(segment.path)
        segments.delete(segment)
      }
      if (removable.length > 0) await files.syncDirectory(directory)
    },
  }
}
