import type { Database, Parameters } from '../../core/store/database.ts'
import { isRevoked, REVOCATION_ACTIONS, revocationsIn } from '../identity/revocations.ts'
import { readAdminEvents } from '../ledger/events.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { filingOf, inPart, readParts } from '../transcripts/parts.ts'
import { MAX_PART_RECORDS, tooLargeTurn } from '../transcripts/reader.ts'
import type { BundleEntry } from './bundle-format.ts'
import { StoredTree } from './stored-tree.ts'

const MAX_PART_BYTES = 200 * 1024 * 1024

const FILED_UNDER = `(session_id IN {sessions:Array(String)} OR session_id = '' AND turn_id IN {turns:Array(String)})`
const FILING = "session_id, if(session_id = '', turn_id, '') AS turn"

interface EventRow {
  sequence: number
  event: string
}

/** `turn` is empty unless the record is filed under no session. */
interface Filed {
  session_id: string
  turn: string
}

interface RecordRow extends Filed {
  sequence: number
  stamp: string
  metadata: string
  status: 'present' | 'erased' | 'expired'
  salt_hex: string
  layout: string
  text: string
  commitment: string
}

/** A session's entries up to `size`, with their proofs, a part at a time. The first has the events about the session. */
export async function* readEntries(
  database: Database,
  summary: SessionSummary,
  size: number,
): AsyncGenerator<BundleEntry[]> {
  const filing = filingOf(summary)
  let own = (await readOwnEvents(database, [summary], size)).flat()
  for (const part of await readParts(database, filing, summary.counts.records)) {
    const records = await readRecordRows(database, size, ...inPart(filing, part))
    yield await prove(database, size, own, records)
    own = []
  }
}

/** The entries of several short sessions, each as one part, with as few statements as one of them would take. */
export async function readEntriesOfMany(
  database: Database,
  summaries: SessionSummary[],
  size: number,
): Promise<BundleEntry[][]> {
  const own = await readOwnEvents(database, summaries, size)
  const records = await readRecordRows(database, size, FILED_UNDER, filingsOf(summaries))
  const entries = await prove(database, size, own.flat(), records)
  return summaries.map((summary, index) => {
    const itsRows = [...(own[index] ?? []), ...records.filter((row) => isFiledIn(summary, row))]
    const sequences = new Set(itsRows.map(({ sequence }) => sequence))
    return entries.filter(({ sequence }) => sequences.has(sequence))
  })
}

/** Events that have no record, with their proofs. */
export async function readProvenEvents(database: Database, sequences: number[], size: number): Promise<BundleEntry[]> {
  return prove(database, size, await selectNumbered(database, size, sequences), [])
}

function filingsOf(summaries: SessionSummary[]): { sessions: string[]; turns: string[] } {
  return {
    sessions: summaries.map(({ session_id }) => session_id),
    turns: summaries.flatMap(({ adopted_turns }) => adopted_turns),
  }
}

function isFiledIn({ session_id, adopted_turns }: SessionSummary, row: Filed): boolean {
  return row.session_id ? row.session_id === session_id : adopted_turns.includes(row.turn)
}

async function readRecordRows(
  database: Database,
  size: number,
  condition: string,
  parameters: Parameters,
): Promise<RecordRow[]> {
  const rows = await database.query<RecordRow>(
    `SELECT ${FILING}, sequence, stamp, metadata, content_status AS status, hex(salt) AS salt_hex,
            content_layout AS layout, content_text AS text, hex(removed_content_commitment) AS commitment
     FROM records WHERE ${condition} AND sequence <= {size:UInt64}
     LIMIT ${MAX_PART_RECORDS + 1}
     SETTINGS max_result_bytes = ${MAX_PART_BYTES}`,
    { ...parameters, size },
  )
  if (rows.length > MAX_PART_RECORDS) throw tooLargeTurn()
  return rows
}

async function prove(database: Database, size: number, own: EventRow[], rows: RecordRow[]): Promise<BundleEntry[]> {
  const records = new Map(rows.map((row) => [row.sequence, row]))
  const all = [...own, ...(await selectNumbered(database, size, [...records.keys()]))]
  const events = [...new Map(all.map((row) => [row.sequence, row])).values()].sort((a, b) => a.sequence - b.sequence)
  const proofs = await new StoredTree(database, size).proofs(events.map(({ sequence }) => sequence - 1))
  return events.map(({ sequence, event }) => {
    const proof = proofs.get(sequence - 1)?.map((hash) => hash.toString('base64')) ?? []
    return { sequence, event, record: recordOf(records.get(sequence)), proof }
  })
}

function recordOf(row: RecordRow | undefined): BundleEntry['record'] {
  if (!row) return null
  const { stamp, metadata, status, salt_hex, layout, text, commitment } = row
  return { stamp, metadata, content: status === 'present' ? { salt: salt_hex, layout, text } : { status, commitment } }
}

function select(
  database: Database,
  size: number,
  condition: string,
  parameters: Parameters,
): Promise<(EventRow & { subject: string })[]> {
  return database.query(
    `SELECT sequence, event, subject FROM ledger WHERE ${condition} AND event != '' AND sequence <= {size:UInt64}`,
    { size, ...parameters },
  )
}

async function selectNumbered(database: Database, size: number, sequences: number[]): Promise<EventRow[]> {
  return sequences.length > 0 ? select(database, size, 'sequence IN {sequences:Array(UInt64)}', { sequences }) : []
}

/** For each session, the events about it, the revocations that reach it, and the bootstrap calls that issued its tokens. */
async function readOwnEvents(database: Database, summaries: SessionSummary[], size: number): Promise<EventRow[][]> {
  const about = await select(
    database,
    size,
    "subject IN {sessions:Array(String)} AND type != 'access'",
    filingsOf(summaries),
  )
  const reaching = await findRevocations(database, summaries)
  const revocations = await selectNumbered(database, size, reaching.flat())
  const calls = await readCalls(database, summaries, size)
  return summaries.map(({ session_id, opened_at, case_file }, index) => [
    ...about.filter(({ subject, sequence }) => subject === session_id && sequence >= opened_at),
    ...revocations.filter(({ sequence }) => reaching[index]?.includes(sequence)),
    ...case_file.signals.tokens.flatMap(({ bootstrap_id }) => calls.get(bootstrap_id) ?? []),
  ])
}

/** By id, the bootstrap calls that issued these sessions' tokens. */
async function readCalls(
  database: Database,
  summaries: SessionSummary[],
  size: number,
): Promise<Map<string, EventRow>> {
  const tokens = summaries.flatMap(({ case_file }) => case_file.signals.tokens)
  if (tokens.length === 0) return new Map()
  const times = tokens.map(({ issued_at }) => Date.parse(issued_at) / 1000)
  const isCall = `type = 'bootstrap' AND JSONExtractString(event, 'id') IN {ids:Array(String)}
    AND recorded_at BETWEEN {first:DateTime64(3)} - INTERVAL 1 HOUR AND {last:DateTime64(3)} + INTERVAL 7 DAY`
  const ids = tokens.map(({ bootstrap_id }) => bootstrap_id)
  const rows = await select(database, size, isCall, { ids, first: Math.min(...times), last: Math.max(...times) })
  return new Map(rows.map((row) => [JSON.parse(row.event).id, row]))
}

async function findRevocations(database: Database, summaries: SessionSummary[]): Promise<number[][]> {
  const events = await readAdminEvents(database, REVOCATION_ACTIONS)
  if (events.length === 0) return []
  const uses = await database.query<Filed & { token: string; last: number }>(
    `SELECT ${FILING}, JSONExtractRaw(stamp, 'token') AS token, toUnixTimestamp64Milli(max(received_at)) AS last
     FROM records WHERE ${FILED_UNDER} AND token != '' GROUP BY session_id, turn, token`,
    filingsOf(summaries),
  )
  return summaries.map((summary) => {
    const own = uses.filter((use) => isFiledIn(summary, use))
    return events
      .filter((event) => own.some(({ token, last }) => isRevoked(JSON.parse(token), last, revocationsIn([event]))))
      .map(({ sequence }) => sequence)
  })
}
