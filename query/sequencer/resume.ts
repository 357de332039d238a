import type { Clock } from '../../core/clock.ts'
import type { OwnEventDraft } from '../../core/model/event.ts'
import { randomHex } from '../../core/random.ts'
import type { Database } from '../../core/store/database.ts'
import { isOutOfMemory } from '../../core/store/database.ts'
import { erasuresIn } from '../governance/erasure.ts'
import { keepUnderHolds } from '../governance/lasting-holds.ts'
import { scheduleReattribution } from '../identity/reattribution-jobs.ts'
import { readEvents } from '../ledger/events.ts'
import type { InboxRange } from '../ledger/inbox.ts'
import {
  newLedgerId,
  type Progress,
  publish,
  readProgress,
  readStreamPositions,
  type StreamPositions,
} from '../ledger/progress.ts'
import { deriveSessions, isAnnounced } from '../sessions/derive.ts'
import { saveSummaries } from '../sessions/repository.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import type { RecordFiling } from './append.ts'
import { appendToLedger, fileRecords } from './append.ts'
import { Batch } from './batch.ts'
import { emptyContext } from './batch-context.ts'
import { applyOwnEvents } from './consequences.ts'

const SESSIONS_AT_ONCE = 500

export interface SequencerPosition {
  progress: Progress
  taken: StreamPositions
}

interface Unpublished {
  stream: string
  first_position: number
  last_position: number
  last: number
  recorded_ms: number
  sessions: string[]
}

/** Finds where the ledger stands, and finishes the batch that a crash left committed but not published. */
export async function resume(database: Database, clock: Clock): Promise<SequencerPosition> {
  const stored = await readProgress(database)

  const progress = { ...stored, ledger_id: stored.ledger_id || newLedgerId() }
  const first = progress.sequence + 1
  const ranges = await database.query<Unpublished>(
    `SELECT stream, min(position) AS first_position, max(position) AS last_position, max(sequence) AS last,
            toUnixTimestamp64Milli(max(recorded_at)) AS recorded_ms,
            groupUniqArrayIf(session_id, session_id != '') AS sessions
     FROM ledger
     WHERE sequence >= {first:UInt64}
     GROUP BY stream
     ORDER BY last`,
    { first },
  )
  const newest = ranges.at(-1)
  if (newest) {
    const events = await readEvents(database, "sequence >= {first:UInt64} AND record_hash = ''", { first })
    for (const { stream, first_position, last_position } of ranges) {
      const range = { stream, after: first_position - 1, through: last_position }
      await fileWithinMemory(database, range, { first, erasures: erasuresIn(events), isResuming: true })
    }
    await applyOwnEvents(database, events)
    Object.assign(progress, { sequence: newest.last, recorded_at: newest.recorded_ms })
    const sessions = [...new Set(ranges.flatMap((range) => range.sessions))]
    const owed = await saveUnlessAHoldWouldLapse(database, sessions, newest.last)
    if (owed.length > 0) {
      const batch = new Batch(emptyContext([]), progress, clock())
      for (const event of owed) batch.derive(event)
      await appendToLedger(database, '', batch.entries)
      return resume(database, clock)
    }
    await publish(database, progress, new Map(ranges.map(({ stream, last_position }) => [stream, last_position])))
  }
  return { progress, taken: await readStreamPositions(database) }
}

/** Stores these sessions' summaries as they are at entry `through`, while no sequencer is running. */
export async function saveAfresh(database: Database, ids: string[], through: number): Promise<void> {
  for await (const summaries of deriveInParts(database, ids, through)) await save(database, summaries, through)
}

/**
 * Evidence that came since the crash may have given a held session to somebody else. Its stored summary is then all that
 * shows the hold, so it is left as it is until the events that this returns are in the ledger.
 */
async function saveUnlessAHoldWouldLapse(database: Database, ids: string[], through: number): Promise<OwnEventDraft[]> {
  const owed: OwnEventDraft[] = []
  for await (const summaries of deriveInParts(database, ids, through)) {
    const events = await keepUnderHolds(database, summaries)
    if (events.length === 0) await save(database, summaries, through)
    owed.push(...events)
  }
  return owed
}

async function* deriveInParts(database: Database, ids: string[], through: number): AsyncGenerator<SessionSummary[]> {
  for (let at = 0; at < ids.length; at += SESSIONS_AT_ONCE) {
    const derived = await deriveSessions(database, ids.slice(at, at + SESSIONS_AT_ONCE), through)
    yield [...derived.values()].map(({ summary }) => summary)
  }
}

async function save(database: Database, summaries: SessionSummary[], through: number): Promise<void> {
  // Evidence may have come since the feed last spoke of a session. Only the sequencer can announce the change.
  const sessions = summaries.filter((summary) => !isAnnounced(summary)).map(({ session_id }) => session_id)
  if (sessions.length > 0)
    await scheduleReattribution(database, { kind: 'sessions', id: randomHex(), due: 0, sessions })
  await saveSummaries(database, summaries, through)
}

/** The batch is already in the ledger and cannot be made smaller, but its records can be filed in halves. */
async function fileWithinMemory(database: Database, range: InboxRange, filing: RecordFiling): Promise<void> {
  try {
    await fileRecords(database, range, filing)
  } catch (error) {
    const middle = Math.floor((range.after + range.through) / 2)
    if (!isOutOfMemory(error) || middle === range.after) throw error
    await fileWithinMemory(database, { ...range, through: middle }, filing)
    await fileWithinMemory(database, { ...range, after: middle }, filing)
  }
}
