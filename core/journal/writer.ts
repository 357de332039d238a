import { type Clock, SECOND } from '../clock.ts'
import { type InboxRow, inboxLine, newStream } from '../store/inbox.ts'
import type { Backlog } from './backlog.ts'
import type { JournalFiles, OpenFile } from './files.ts'
import { encodeFrame } from './frame.ts'
import { newSegment, type Segment } from './segment.ts'

export interface WriterOptions {
  directory: string
  files: JournalFiles
  backlog: Backlog
  nodeId: string
  firstSegmentNumber: number
  clock: Clock
}

/** Gives rows their positions and writes them to disk. Calls to it must not overlap. */
export interface Writer {
  commit(rows: readonly InboxRow[]): Promise<void>
  /** The open segment holds rows that are in ClickHouse, and has been open long enough to be worth replacing. */
  holdsDrainedRows(): boolean
  closeSegment(): Promise<void>
}

const SEGMENT_BYTES = 8 * 1024 * 1024
const SEGMENT_LIFE_MS = 2 * SECOND

export function createWriter({ directory, files, backlog, nodeId, firstSegmentNumber, clock }: WriterOptions): Writer {
  let segmentNumber = firstSegmentNumber
  let stream = newStream(nodeId)
  let position = 1
  let open: { segment: Segment; file?: OpenFile; since: number } | undefined

  async function closeSegment(): Promise<void> {
    if (!open) return
    const { segment, file } = open
    open = undefined
    // Every acknowledged row is already on disk, so a failure to close loses nothing.
    await file?.close().catch(() => {})
    segment.closed = true
  }

  async function write(rows: readonly InboxRow[]): Promise<void> {
    if (open && open.segment.size >= SEGMENT_BYTES) await closeSegment()
    open ??= { segment: newSegment(directory, segmentNumber++, stream, position, clock()), since: performance.now() }
    if (!open.file) {
      backlog.add(open.segment)
      open.file = await files.create(open.segment.path)
      await files.syncDirectory(directory)
    }
    const lines = rows.map((row, index) => inboxLine(stream, position + index, row))
    const frame = encodeFrame(lines, position, clock())
    await open.file.append(frame)
    await open.file.sync()
    position += rows.length
    backlog.extend(open.segment, frame.length, position)
  }

  return {
    async commit(rows) {
      try {
        await write(rows)
      } catch (error) {
        // After a failed write the file's contents are unknown, and a second fsync may report success for pages that
        // the kernel dropped, so the segment is abandoned. The failed rows may still turn up in it after a crash, so
        // their positions cannot be reused. Starting a new stream avoids reusing them without leaving a gap.
        await closeSegment()
        stream = newStream(nodeId)
        position = 1
        throw error
      }
    },
    holdsDrainedRows: () =>
      open !== undefined && open.segment.drainedBytes > 0 && performance.now() - open.since > SEGMENT_LIFE_MS,
    closeSegment,
  }
}
