import type { Database } from '../../core/store/database.ts'
import { keyOf, readRecords, readSessionlessRecords, type StoredRecord } from '../records/stored-records.ts'
import { readSummaries } from '../sessions/repository.ts'
import { changesSession, type SessionSummary } from '../sessions/summary.ts'
import { COPY_FINGERPRINTS, type Fingerprints } from './hashes.ts'
import { type Arrival, type ArrivedRecord, IN_STRETCH, type Stretch } from './inbox.ts'

export interface Version extends Fingerprints {
  event_id: string
  session_id: string
}

/** All that the ledger already holds and that bears on a batch. The sequencer keeps none of it between batches. */
export interface History {
  /** The first session that each turn named. */
  turnSessions: Map<string, string>
  summaries: Map<string, SessionSummary>
  /** Stored records with the same key as one in the batch, first version first. */
  versions: Map<string, Version[]>
  /** By position, of the arrivals that share their key with a stored record or another arrival. */
  fingerprints: Map<number, Fingerprints>
  /** Records filed under no session, whose turn may now be joined or matched. */
  sessionless: StoredRecord[]
  /** Records that may describe the same step as one in the batch. */
  related: StoredRecord[]
}

export function noHistory(): History {
  return {
    turnSessions: new Map(),
    summaries: new Map(),
    versions: new Map(),
    fingerprints: new Map(),
    sessionless: [],
    related: [],
  }
}

interface Filing {
  turn_id: string
  session_id: string
  first: number
}

export async function readHistory(database: Database, stretch: Stretch, arrivals: Arrival[]): Promise<History> {
  const records = arrivals.filter((arrival) => 'description' in arrival)
  const subjects = arrivals.flatMap((arrival) =>
    'event' in arrival && changesSession(arrival.event) ? [arrival.event.session_id ?? ''] : [],
  )
  const filings = records.length > 0 ? await readFilings(database, stretch) : []
  const turnSessions = new Map(filings.filter((row) => row.session_id).map((row) => [row.turn_id, row.session_id]))
  const sessionOf = ({ description, filedTurn }: ArrivedRecord): string =>
    description.session_id ?? turnSessions.get(filedTurn) ?? ''
  const sessions = distinct([...subjects, ...records.map(sessionOf), ...filings.map((row) => row.session_id)]).filter(
    Boolean,
  )
  const [summaries, versions] = await Promise.all([
    readSummaries(database, sessions),
    readVersions(database, stretch, filings),
  ])

  const sendingLogs = new Set(records.filter(({ description }) => description.signal === 'log').map(sessionOf))
  const matching = [...summaries.values()].filter((summary) => summary.has_logs || sendingLogs.has(summary.session_id))
  for (const { session_id, adopted_turns } of matching)
    for (const turn of adopted_turns) turnSessions.set(turn, session_id)
  const sessionlessTurns = [
    ...filings.filter((row) => !row.session_id && !turnSessions.has(row.turn_id)).map((row) => row.turn_id),
    ...matching.flatMap((summary) => summary.adopted_turns),
  ]
  const [fingerprints, sessionless, related] = await Promise.all([
    readFingerprints(database, stretch, records, versions),
    readSessionlessRecords(database, sessionlessTurns),
    readRelated(database, stretch, matching),
  ])
  return { turnSessions, summaries, versions, fingerprints, sessionless, related }
}

function distinct(values: string[]): string[] {
  return [...new Set(values)]
}

/** Newest first, so that in a map built from them the first session to name a turn wins. */
function readFilings(database: Database, stretch: Stretch): Promise<Filing[]> {
  return database.query<Filing>(
    `SELECT turn_id, session_id, min(sequence) AS first
     FROM records
     WHERE turn_id IN (SELECT turn_id FROM inbox WHERE ${IN_STRETCH})
     GROUP BY turn_id, session_id
     ORDER BY first DESC`,
    stretch,
  )
}

async function readVersions(database: Database, stretch: Stretch, filings: Filing[]): Promise<History['versions']> {
  const versions: History['versions'] = new Map()
  const oldest = filings.at(-1)
  if (!oldest) return versions
  const rows = await database.query<Version>(
    `SELECT event_id, session_id, ${COPY_FINGERPRINTS}
     FROM records
     PREWHERE session_id IN {sessions:Array(String)} AND sequence >= {first:UInt64}
       AND left(event_id, 32) GLOBAL IN (SELECT key FROM inbox WHERE ${IN_STRETCH})
     ORDER BY sequence
     LIMIT 1 BY sequence`,
    { ...stretch, sessions: distinct(filings.map((row) => row.session_id)), first: oldest.first },
  )
  for (const row of rows) versions.set(keyOf(row.event_id), [...(versions.get(keyOf(row.event_id)) ?? []), row])
  return versions
}

async function readFingerprints(
  database: Database,
  stretch: Stretch,
  records: ArrivedRecord[],
  versions: History['versions'],
): Promise<History['fingerprints']> {
  const seen = new Set(versions.keys())
  const repeated = new Set<string>()
  for (const { key } of records) (seen.has(key) ? repeated : seen).add(key)
  if (repeated.size === 0) return new Map()
  const rows = await database.query<Fingerprints & { position: number }>(
    `SELECT position, ${COPY_FINGERPRINTS} FROM inbox WHERE ${IN_STRETCH} AND key IN {keys:Array(String)}`,
    { ...stretch, keys: [...repeated] },
  )
  return new Map(rows.map(({ position, ...fingerprints }) => [position, fingerprints]))
}

async function readRelated(database: Database, stretch: Stretch, sessions: SessionSummary[]): Promise<StoredRecord[]> {
  if (sessions.length === 0) return []
  return readRecords(
    database,
    `session_id IN {sessions:Array(String)} AND sequence >= {first:UInt64}
     AND arrayExists(step_key -> step_key GLOBAL IN (SELECT arrayJoin(step_keys) FROM inbox WHERE ${IN_STRETCH}), step_keys)`,
    {
      ...stretch,
      sessions: sessions.map((summary) => summary.session_id),
      first: Math.min(...sessions.map((summary) => summary.first_sequence)),
    },
  )
}
