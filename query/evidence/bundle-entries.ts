import type { Database, Parameters } from '../../core/store/database.ts'
import { isRevoked, REVOCATION_ACTIONS, revocationsIn } from '../identity/revocations.ts'
import { readAdminEvents } from '../ledger/events.ts'
import { IN_SESSION } from '../records/stored-records.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { filingOf, inPart, readParts } from '../transcripts/parts.ts'
import { MAX_PART_RECORDS, tooLargeTurn } from '../transcripts/reader.ts'
import type { BundleEntry } from './bundle-format.ts'
import { StoredTree } from './stored-tree.ts'

const MAX_PART_BYTES = 200 * 1024 * 1024

interface EventRow {
  sequence: number
  event: string
}

interface RecordRow {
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
  let own = await readOwnEvents(database, summary, size)
  for (const part of await readParts(database, filing, summary.counts.records)) {
    const [condition, parameters] = inPart(filing, part)
    const rows = await database.query<RecordRow>(
      `SELECT sequence, stamp, metadata, content_status AS status, hex(salt) AS salt_hex, content_layout AS layout,
              content_text AS text, hex(removed_content_commitment) AS commitment
       FROM records WHERE ${condition} AND sequence <= {size:UInt64}
       LIMIT ${MAX_PART_RECORDS + 1}
       SETTINGS max_result_bytes = ${MAX_PART_BYTES}`,
      { ...parameters, size },
    )
    if (rows.length > MAX_PART_RECORDS) throw tooLargeTurn()
    const records = new Map(rows.map((row) => [row.sequence, row]))
    const ofRecords = await select(database, size, 'sequence IN {sequences:Array(UInt64)}', {
      sequences: [...records.keys()],
    })
    const events = [...own, ...ofRecords].sort((a, b) => a.sequence - b.sequence)
    const proofs = await new StoredTree(database, size).proofs(events.map(({ sequence }) => sequence - 1))
    own = []
    yield events.map(({ sequence, event }) => {
      const proof = proofs.get(sequence - 1)?.map((hash) => hash.toString('base64')) ?? []
      return { sequence, event, record: recordOf(records.get(sequence)), proof }
    })
  }
}

function recordOf(row: RecordRow | undefined): BundleEntry['record'] {
  if (!row) return null
  const { stamp, metadata, status, salt_hex, layout, text, commitment } = row
  return { stamp, metadata, content: status === 'present' ? { salt: salt_hex, layout, text } : { status, commitment } }
}

function select(database: Database, size: number, condition: string, parameters: Parameters): Promise<EventRow[]> {
  return database.query(
    `SELECT sequence, event FROM ledger WHERE ${condition} AND event != '' AND sequence <= {size:UInt64}`,
    { size, ...parameters },
  )
}

/** The events about the session, the revocations that reach it, and the bootstrap calls that issued its tokens. */
async function readOwnEvents(database: Database, summary: SessionSummary, size: number): Promise<EventRow[]> {
  const { session_id: session, opened_at, case_file } = summary
  const isAbout = "subject = {session:String} AND type != 'access' AND sequence >= {opened_at:UInt64}"
  const revocations = await findRevocations(database, summary)
  const events = [
    ...(await select(database, size, isAbout, { session, opened_at })),
    ...(await select(database, size, 'sequence IN {revocations:Array(UInt64)}', { revocations })),
  ]
  const isCall = `type = 'bootstrap' AND startsWith(event, {start:String})
    AND recorded_at BETWEEN {at:DateTime64(3)} - INTERVAL 1 HOUR AND {at:DateTime64(3)} + INTERVAL 7 DAY`
  for (const { bootstrap_id, issued_at } of case_file.signals.tokens) {
    const call = { at: Date.parse(issued_at) / 1000, start: `{"id":"${bootstrap_id}"` }
    events.push(...(await select(database, size, isCall, call)))
  }
  return events
}

async function findRevocations(database: Database, summary: SessionSummary): Promise<number[]> {
  const events = await readAdminEvents(database, REVOCATION_ACTIONS)
  if (events.length === 0) return []
  const uses = await database.query<{ token: string; last: number }>(
    `SELECT JSONExtractRaw(stamp, 'token') AS token, toUnixTimestamp64Milli(max(received_at)) AS last
     FROM records WHERE (${IN_SESSION}) AND token != '' GROUP BY token`,
    filingOf(summary),
  )
  return events
    .filter((event) => uses.some(({ token, last }) => isRevoked(JSON.parse(token), last, revocationsIn([event]))))
    .map(({ sequence }) => sequence)
}
