import type { Database } from '../../core/store/database.ts'
import { readHolds } from '../governance/holds.ts'
import type { Revocation } from '../identity/revocations.ts'
import { readRevocations, underRevocations } from '../identity/revocations.ts'
import { DEDUP_HASHES_SQL, type DedupHashes, isCopy } from '../ledger/hashes.ts'
import { type Arrival, type ArrivedRecord, IN_INBOX_RANGE, type InboxRange } from '../ledger/inbox.ts'
import type { Redaction } from '../ledger/redactions.ts'
import { readErasures } from '../ledger/redactions.ts'
import { keyOf, readRecords, readSessionlessRecords, type StoredRecord } from '../records/stored-records.ts'
import { readTurnFilings, type TurnFiling, TurnSessions } from '../records/turn-sessions.ts'
import { deriveSessions } from '../sessions/derive.ts'
import { readStoredSummaries } from '../sessions/repository.ts'
import { changesSession, type SessionSummary, SUMMARY_FORMAT } from '../sessions/summary.ts'
import { findConnectorCopies } from './connector-copies.ts'
import { findFormerCopies } from './former-copies.ts'

export interface StoredVariant extends DedupHashes {
  event_id: string
  session_id: string
  /** Whether it came with a user's own token. */
  has_token: boolean
}

/**
 * The stored data that is needed to process a batch. It is read anew for each batch; the sequencer caches none of it.
 */
export interface BatchContext {
  turnSessions: TurnSessions
  summaries: Map<string, SessionSummary>
  /** Stored records with the same key as one in the batch, oldest variant first. */
  variants: Map<string, StoredVariant[]>
  /** By inbox position. Only arrivals that share their key with a stored record or another arrival have hashes here. */
  dedupHashes: Map<number, DedupHashes>
  /**
   * In ledger order: the records that wait for a session which this batch may name, those that may describe the same
   * step as one in the batch, and those with the same ids as one in the batch.
   */
  recalled: StoredRecord[]
  revocations: Revocation[]
  /** The erasures that may cover records of the batch. */
  erasures: Redaction[]
  /** Read only if there are such erasures. */
  heldResources: string[]
  /** The first stored entry of each turn in the batch. */
  turnStarts: Map<string, number>
  /** The inbox positions of records that are known to be copies without comparing them with their variants. */
  copies: Set<number>
}

export function emptyContext(revocations: Revocation[]): BatchContext {
  return {
    turnSessions: new TurnSessions(),
    summaries: new Map(),
    variants: new Map(),
    dedupHashes: new Map(),
    recalled: [],
    revocations,
    erasures: [],
    heldResources: [],
    turnStarts: new Map(),
    copies: new Set(),
  }
}

const TURNS_IN_RANGE = `(SELECT turn_id FROM inbox WHERE ${IN_INBOX_RANGE})`

export async function readBatchContext(
  database: Database,
  range: InboxRange,
  arrivals: Arrival[],
): Promise<BatchContext> {
  const records = arrivals.filter((arrival) => 'description' in arrival)
  const subjects = arrivals.flatMap((arrival) =>
    'event' in arrival && changesSession(arrival.event) ? [arrival.event.session_id ?? ''] : [],
  )
  const filings = records.length > 0 ? await readTurnFilings(database, TURNS_IN_RANGE, range) : []
  const turnSessions = new TurnSessions(filings)
  const sessionOf = ({ description, filedTurn }: ArrivedRecord): string =>
    description.session_id ?? turnSessions.sessionOf(filedTurn) ?? ''
  const sessions = distinct([...subjects, ...records.map(sessionOf), ...filings.map((row) => row.session_id)]).filter(
    Boolean,
  )
  const [summaries, variants, revocations, formerCopies, connectorCopies] = await Promise.all([
    readCurrentSummaries(database, sessions),
    readVariants(database, range, filings),
    readRevocations(database),
    findFormerCopies(database, records),
    findConnectorCopies(database, records),
  ])
  const copies = new Set([...formerCopies, ...connectorCopies])

  const sendingLogs = new Set(records.filter(({ description }) => description.signal === 'log').map(sessionOf))
  const matching = [...summaries.values()].filter((summary) => summary.has_logs || sendingLogs.has(summary.session_id))
  const sessionlessTurns = distinct(
    filings.filter((row) => !row.session_id && !turnSessions.sessionOf(row.turn_id)).map((row) => row.turn_id),
  )
  const [dedupHashes, sessionless, related] = await Promise.all([
    readDedupHashes(database, range, records, variants),
    readSessionlessRecords(database, sessionlessTurns),
    readRelated(database, range, matching, sessionlessTurns),
  ])
  const rivals = await readRivals(
    database,
    records.filter(({ position }) => !copies.has(position)),
    variants,
    dedupHashes,
  )
  const contested = await readContested(database, matching, rivals)
  const recalled = [
    ...new Map([...sessionless, ...related, ...rivals, ...contested].map((one) => [one.sequence, one])).values(),
  ]
    .sort((a, b) => a.sequence - b.sequence)
    .map((record) => underRevocations(record, revocations))
  const erasures = await readErasures(database, [
    ...[...summaries.values()].filter((summary) => summary.has_erasures).map((summary) => summary.session_id),
    ...sessionless.filter((record) => record.contentStatus !== 'present').map(({ address }) => address.turn_id),
  ])
  const holds = erasures.length > 0 ? await readHolds(database) : []
  const heldResources = holds.flatMap(({ hold }) => hold.resource_id ?? [])
  const turnStarts = new Map(filings.toReversed().map((row) => [row.turn_id, row.first]))
  return {
    turnSessions,
    summaries,
    variants,
    dedupHashes,
    recalled,
    revocations,
    erasures,
    heldResources,
    turnStarts,
    copies,
  }
}

/** A summary from an earlier release, which a rebuild has yet to reach, is made afresh. */
export async function readCurrentSummaries(database: Database, ids: string[]): Promise<Map<string, SessionSummary>> {
  const stored = await readStoredSummaries(database, ids)
  const outdated = [...stored].filter(([, summary]) => summary.format !== SUMMARY_FORMAT).map(([id]) => id)
  for (const id of outdated) stored.delete(id)
  for (const [id, { summary }] of await deriveSessions(database, outdated)) stored.set(id, summary)
  return stored as Map<string, SessionSummary>
}

const MAX_CONTESTED_RECORDS = 5000

/**
 * Where a session has both variants and log records, which variant counts decides what a log record pairs with. Step
 * keys do not reach all of that, so such a session is recalled whole.
 */
function readContested(
  database: Database,
  matching: SessionSummary[],
  rivals: StoredRecord[],
): Promise<StoredRecord[]> {
  const owners = new Set(rivals.map(({ address }) => address.session_id || address.turn_id))
  const contested = matching.filter(
    ({ counts, session_id, adopted_turns }) =>
      counts.records <= MAX_CONTESTED_RECORDS &&
      (counts.conflicts > 0 || [session_id, ...adopted_turns].some((id) => owners.has(id))),
  )
  if (contested.length === 0) return Promise.resolve([])
  return readRecords(
    database,
    "session_id IN {sessions:Array(String)} OR session_id = '' AND turn_id IN {turns:Array(String)}",
    {
      sessions: contested.map(({ session_id }) => session_id),
      turns: contested.flatMap(({ adopted_turns }) => adopted_turns),
    },
  )
}

/** The stored variants of the arrivals that conflict with them, since a stronger record can take a variant's place. */
async function readRivals(
  database: Database,
  records: ArrivedRecord[],
  variants: BatchContext['variants'],
  dedupHashes: BatchContext['dedupHashes'],
): Promise<StoredRecord[]> {
  const rivals = records.flatMap(({ key, position }) => {
    const [stored = [], hashes] = [variants.get(key), dedupHashes.get(position)]
    return hashes && !stored.some((variant) => isCopy(variant, hashes)) ? stored : []
  })
  if (rivals.length === 0) return []
  return readRecords(database, 'session_id IN {sessions:Array(String)} AND event_id IN {ids:Array(String)}', {
    sessions: distinct(rivals.map((variant) => variant.session_id)),
    ids: distinct(rivals.map((variant) => variant.event_id)),
  })
}

function distinct(values: string[]): string[] {
  return [...new Set(values)]
}

async function readVariants(
  database: Database,
  range: InboxRange,
  filings: TurnFiling[],
): Promise<BatchContext['variants']> {
  const variants: BatchContext['variants'] = new Map()
  const [oldest] = filings
  if (!oldest) return variants
  const rows = await database.query<StoredVariant>(
    `SELECT event_id, session_id, toBool(JSONHas(stamp, 'token')) AS has_token, ${DEDUP_HASHES_SQL}
     FROM records
     PREWHERE session_id IN {sessions:Array(String)} AND sequence >= {first:UInt64}
       AND left(event_id, 32) GLOBAL IN (SELECT key FROM inbox WHERE ${IN_INBOX_RANGE})
     ORDER BY sequence
     LIMIT 1 BY sequence`,
    { ...range, sessions: distinct(filings.map((row) => row.session_id)), first: oldest.first },
  )
  for (const row of rows) variants.set(keyOf(row.event_id), [...(variants.get(keyOf(row.event_id)) ?? []), row])
  return variants
}

async function readDedupHashes(
  database: Database,
  range: InboxRange,
  records: ArrivedRecord[],
  variants: BatchContext['variants'],
): Promise<BatchContext['dedupHashes']> {
  const seen = new Set(variants.keys())
  const repeated = new Set<string>()
  for (const { key } of records) (seen.has(key) ? repeated : seen).add(key)
  if (repeated.size === 0) return new Map()
  const rows = await database.query<DedupHashes & { position: number }>(
    `SELECT position, ${DEDUP_HASHES_SQL} FROM inbox WHERE ${IN_INBOX_RANGE} AND key IN {keys:Array(String)}`,
    { ...range, keys: [...repeated] },
  )
  return new Map(rows.map(({ position, ...dedupHashes }) => [position, dedupHashes]))
}

/** The stored records that may describe the same step as an arrival, or as a record of a turn that waits for a session. */
async function readRelated(
  database: Database,
  range: InboxRange,
  sessions: SessionSummary[],
  waiting: string[],
): Promise<StoredRecord[]> {
  if (sessions.length === 0) return []
  const stepKeys = `SELECT arrayJoin(step_keys) FROM inbox WHERE ${IN_INBOX_RANGE}
    UNION ALL SELECT arrayJoin(step_keys) FROM records WHERE session_id = '' AND turn_id IN {waiting:Array(String)}`
  return readRecords(
    database,
    `(session_id IN {sessions:Array(String)} OR session_id = '' AND turn_id IN {turns:Array(String)})
     AND sequence >= {first:UInt64} AND arrayExists(step_key -> step_key GLOBAL IN (${stepKeys}), step_keys)`,
    {
      waiting,
      ...range,
      sessions: sessions.map((summary) => summary.session_id),
      turns: sessions.flatMap((summary) => summary.adopted_turns),
      first: Math.min(...sessions.map((summary) => summary.first_sequence)),
    },
  )
}
