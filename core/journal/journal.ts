import { setImmediate as endOfTurn } from 'node:timers/promises'
import type { Clock } from '../clock.ts'
import { errorCode, PlainError } from '../errors.ts'
import type { Logger } from '../log.ts'
import type { InboxRow } from '../store/inbox.ts'
import { type Backlog, createBacklog } from './backlog.ts'
import type { JournalFiles } from './files.ts'
import { findSegments, type Segment } from './segment.ts'
import { createWriter } from './writer.ts'

export interface JournalOptions {
  directory: string
  maxBytes: number
  files: JournalFiles
  nodeId: string
  log: Logger
  clock: Clock
}

/** The journal cannot accept rows at the moment. The condition may be temporary, so the sender should retry. */
export class JournalError extends PlainError {
  readonly reason: 'journal_full' | 'journal_failing'

  constructor(reason: JournalError['reason'], message: string) {
    super(message)
    this.reason = reason
  }
}

export interface Journal {
  /** Resolves once the rows are on disk, all or none. Otherwise it rejects with a JournalError. */
  append(rows: readonly InboxRow[]): Promise<void>
  /**
   * Throws a JournalError if the journal is full or closed, so that a request can be refused before its body is read.
   */
  requireRoom(): void
  /** Why an append would fail now, or null. */
  check(): Promise<JournalError | null>
  /** Deletes drained rows from the disk. If the open segment holds some, it is closed so that it can be deleted too. */
  free(): Promise<void>
  /** Stops accepting rows and waits for the commits in progress. The backlog can still be drained afterwards. */
  close(): Promise<void>
  backlog: Backlog
  maxBytes: number
}

/** The appends that share one write and one fsync. */
interface Group {
  rows: InboxRow[]
  bytes: number
  committed: Promise<void>
}

const GROUP_BYTES = 4 * 1024 * 1024

export async function openJournal(options: JournalOptions): Promise<Journal> {
  const { directory, maxBytes, files, nodeId, log, clock } = options
  const found = await recover(options)
  const backlog = createBacklog(found, files, directory, clock)
  const firstSegmentNumber = (found.at(-1)?.number ?? 0) + 1
  const writer = createWriter({ directory, files, backlog, nodeId, firstSegmentNumber, clock })
  if (backlog.bytes() > 0) log.info({ bytes: backlog.bytes() }, 'the journal holds records from an earlier run')

  let gathering: Group | undefined
  let queuedBytes = 0
  let lastTurn: Promise<void> = Promise.resolve()
  let [full, failing, closed] = [false, false, false]

  function inTurn(work: () => Promise<void>): Promise<void> {
    const turn = lastTurn.then(work)
    lastTurn = turn.catch(() => {})
    return turn
  }

  async function commit(group: Group): Promise<void> {
    // Wait for the end of this event loop turn, so that requests that arrived together share one fsync.
    await endOfTurn()
    if (gathering === group) gathering = undefined
    try {
      await writer.commit(group.rows)
      if (failing) log.info('the journal can be written again')
      failing = false
    } catch (err) {
      if (!failing) log.error({ err }, 'the journal cannot be written, so records are being refused')
      failing = true
      throw new JournalError('journal_failing', 'The journal cannot be written to disk; try again.')
    } finally {
      queuedBytes -= group.bytes
    }
  }

  function requireRoom(): void {
    if (closed) throw new JournalError('journal_failing', 'The service is stopping; try again.')
    const isFull = backlog.bytes() + queuedBytes >= maxBytes
    if (isFull && !full) log.error({ maxBytes }, 'the journal is full, so records are being refused')
    if (full && !isFull) log.info('the journal has room again')
    full = isFull
    if (full) throw new JournalError('journal_full', 'The journal is full; try again.')
  }

  async function append(rows: readonly InboxRow[]): Promise<void> {
    requireRoom()
    if (!gathering || gathering.bytes >= GROUP_BYTES) {
      const group: Group = { rows: [], bytes: 0, committed: inTurn(() => commit(group)) }
      gathering = group
    }
    for (const row of rows) {
      gathering.rows.push(row)
      gathering.bytes += row.length
      queuedBytes += row.length
    }
    await gathering.committed
  }

  return {
    append,
    requireRoom,
    async check() {
      try {
        // A node that reports not ready gets no traffic, so it tries an empty commit to find out whether the disk works
        // again.
        if (failing) await append([])
        else requireRoom()
        return null
      } catch (error) {
        if (error instanceof JournalError) return error
        throw error
      }
    },
    async free() {
      if (writer.holdsDrainedRows()) await inTurn(writer.closeSegment)
      await backlog.free()
    },
    close() {
      closed = true
      return inTurn(writer.closeSegment)
    },
    backlog,
    maxBytes,
  }
}

async function recover({ files, directory, clock }: JournalOptions): Promise<Segment[]> {
  try {
    await files.makeDirectory(directory)
    return await findSegments(files, directory, clock())
  } catch (error) {
    if (error instanceof PlainError) throw error
    throw new PlainError(`The journal in ${directory} cannot be opened (${errorCode(error)}).`)
  }
}
