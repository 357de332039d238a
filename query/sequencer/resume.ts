import type { Database } from '../../core/store/database.ts'
import { queueFindings } from '../findings/repository.ts'
import { type Progress, publish, readProgress, readStreamPositions, type StreamPositions } from '../ledger/progress.ts'
import { readSessionRecords } from '../records/stored-records.ts'
import { decideAttribution } from '../sessions/decide-attribution.ts'
import { readSessionEvents } from '../sessions/events.ts'
import { readSummaries, saveSummaries } from '../sessions/repository.ts'
import { type OpenSession, type SessionSummary, summarise } from '../sessions/summary.ts'
import { fileRecords } from './append.ts'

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

/** Finds the end of the ledger, and finishes any batch that a crash left committed but not published. */
export async function resume(database: Database, newLedgerId: string): Promise<SequencerPosition> {
  const stored = await readProgress(database)
  const progress = { ...stored, ledger_id: stored.ledger_id || newLedgerId }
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
    for (const { stream, first_position, last_position } of ranges) {
      await fileRecords(database, { stream, after: first_position - 1, through: last_position }, first, true)
    }
    await queueFindings(database, first)
    await rebuildSessions(
      database,
      ranges.flatMap(({ sessions }) => sessions),
      first,
      newest.last,
    )
    Object.assign(progress, { sequence: newest.last, recorded_at: newest.recorded_ms })
    await publish(database, progress, new Map(ranges.map(({ stream, last_position }) => [stream, last_position])))
  }
  return { progress, taken: await readStreamPositions(database) }
}

/**
 * Rebuilds the sessions' summaries from their records up to `through`. `first` is the first entry that the stored
 * summaries do not reflect.
 */
export async function rebuildSessions(
  database: Database,
  ids: string[],
  first: number,
  through: number,
): Promise<void> {
  const sessions: OpenSession[] = []
  for (const id of new Set(ids)) sessions.push(...(await rebuildSession(database, id, through)))
  const summaries = sessions.map(({ summary }) => summary)
  await decideAttribution(database, sessions)
  await recallAnnounced(database, summaries, first)
  await saveSummaries(database, summaries, through)
}

/** Empty if the session has no records. */
async function rebuildSession(database: Database, session: string, through: number): Promise<OpenSession[]> {
  const turns = await database.query<{ turn_id: string }>(
    `SELECT DISTINCT turn_id FROM records
     WHERE session_id = '' AND turn_id IN (SELECT turn_id FROM records WHERE session_id = {session:String})`,
    { session },
  )
  const adopted_turns = turns.map((row) => row.turn_id)
  const records = (await readSessionRecords(database, session, adopted_turns)).filter(
    (record) => record.sequence <= through,
  )
  if (!records[0]) return []
  const open = summarise(session, records, adopted_turns)
  for (const event of await readSessionEvents(database, session, ['admin'], through)) open.note(event)
  return [open]
}

/**
 * Restores the verdict that the feed last announced for each session. If evidence has come since the crash, the new
 * verdict is then still reported as a change.
 */
async function recallAnnounced(database: Database, summaries: SessionSummary[], first: number): Promise<void> {
  const ids = summaries.map((summary) => summary.session_id)
  const before = await readSummaries(database, ids)
  const rows = await database.query<{ session_id: string; verdict: string }>(
    `SELECT session_id, argMax(JSONExtractRaw(event, 'attribution'), sequence) AS verdict
     FROM ledger
     WHERE sequence >= {first:UInt64} AND (record_hash != '' OR type = 'attribution_changed')
     GROUP BY session_id`,
    { first },
  )
  const said = new Map(rows.map((row) => [row.session_id, JSON.parse(row.verdict)]))
  for (const summary of summaries) {
    summary.announced = said.get(summary.session_id) ?? before.get(summary.session_id)?.announced ?? null
    summary.watch = before.get(summary.session_id)?.watch ?? summary.watch
  }
}
