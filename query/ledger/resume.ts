import type { Database } from '../../core/store/database.ts'
import { attribute } from '../attribution/attribute.ts'
import { readSessionRecords } from '../records/stored-records.ts'
import { saveSummaries } from '../sessions/repository.ts'
import { newSummary, OpenSession, type SessionSummary } from '../sessions/summary.ts'
import { fileRecords } from './append.ts'
import { type Progress, publish, readProgress, readStreamPositions, type StreamPositions } from './progress.ts'

export interface Standing {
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
export async function resume(database: Database, newLedgerId: string): Promise<Standing> {
  const stored = await readProgress(database)
  const progress = { ...stored, ledger_id: stored.ledger_id || newLedgerId }
  const first = progress.sequence + 1
  const stretches = await database.query<Unpublished>(
    `SELECT stream, min(position) AS first_position, max(position) AS last_position, max(sequence) AS last,
            toUnixTimestamp64Milli(max(recorded_at)) AS recorded_ms,
            groupUniqArrayIf(session_id, session_id != '') AS sessions
     FROM ledger
     WHERE sequence >= {first:UInt64}
     GROUP BY stream
     ORDER BY last`,
    { first },
  )
  const newest = stretches.at(-1)
  if (newest) {
    for (const { stream, first_position, last_position } of stretches) {
      await fileRecords(database, { stream, after: first_position - 1, through: last_position }, first, true)
    }
    const summaries: SessionSummary[] = []
    for (const id of new Set(stretches.flatMap(({ sessions }) => sessions))) {
      summaries.push(...(await rebuildSummary(database, id, newest.last)))
    }
    await saveSummaries(database, summaries, newest.last)
    Object.assign(progress, { sequence: newest.last, recorded_at: newest.recorded_ms })
    await publish(database, progress, new Map(stretches.map(({ stream, last_position }) => [stream, last_position])))
  }
  return { progress, taken: await readStreamPositions(database) }
}

/** Empty if the session has no records. */
async function rebuildSummary(database: Database, session: string, through: number): Promise<SessionSummary[]> {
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
  const open = new OpenSession({ ...newSummary(session, records[0]), adopted_turns })
  for (const record of records) open.add(record)
  return [{ ...open.summary, attribution: attribute(open.summary.signals) }]
}
