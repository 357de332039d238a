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
import type { RecordFiling } from './append.ts'
import { fileRecords } from './append.ts'
import { applyOwnEvents } from './consequences.ts'

const SESSIONS_AT_ONCE = 500

export interface SequencerPosition {
  progress: Progress
  taken: StreamPositions
}

interface Resumed extends SequencerPosition {
  /** Events that the sequencer must add before any other. */
  owed: OwnEventDraft[]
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
export async function resume(database: Database): Promise<Resumed> {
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
  let owed: OwnEventDraft[] = []
  if (newest) {
    const events = await readEvents(database, "sequence >= {first:UInt64} AND record_hash = ''", { first })
    for (const { stream, first_position, last_position } of ranges) {
      const range = { stream, after: first_position - 1, through: last_position }
      await fileWithinMemory(database, range, { first, erasures: erasuresIn(events), isResuming: true })
    }
    await applyOwnEvents(database, events)
    owed = await saveAfresh(database, [...new Set(ranges.flatMap(({ sessions }) => sessions))], newest.last)
    Object.assign(progress, { sequence: newest.last, recorded_at: newest.recorded_ms })
    await publish(database, progress, new Map(ranges.map(({ stream, last_position }) => [stream, last_position])))
  }
  return { progress, taken: await readStreamPositions(database), owed }
}

/**
 * Stores these sessions' summaries as they are at entry `through`, while no sequencer is running. Returns the events
 * that keep those under their holds which new evidence has meanwhile given to somebody else.
 */
export async function saveAfresh(database: Database, ids: string[], through: number): Promise<OwnEventDraft[]> {
  const owed: OwnEventDraft[] = []
  for (let at = 0; at < ids.length; at += SESSIONS_AT_ONCE) {
    const derived = await deriveSessions(database, ids.slice(at, at + SESSIONS_AT_ONCE), through)
    const summaries = [...derived.values()].map(({ summary }) => summary)
    // Evidence may have come since the feed last spoke of a session. Only the sequencer can announce the change.
    const sessions = summaries.filter((summary) => !isAnnounced(summary)).map(({ session_id }) => session_id)
    if (sessions.length > 0)
      await scheduleReattribution(database, { kind: 'sessions', id: randomHex(), due: 0, sessions })
    owed.push(...(await keepUnderHolds(database, summaries)))
    await saveSummaries(database, summaries, through)
  }
  return owed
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
