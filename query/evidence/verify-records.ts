import { randomBytes } from 'node:crypto'
import type { Database, Parameters } from '../../core/store/database.ts'
import { SENT_MS } from '../../core/store/migrations/003-sent-time.ts'
import { readExpiryMark } from '../ledger/bounds.ts'
import { EVENT_TURN, RECORD_HASH } from '../ledger/hashes.ts'
import { expiredThrough, readExpiries } from '../ledger/redactions.ts'
import type { Check, CheckContext } from './check.ts'

// `ledger` and `records` are sorted differently, so comparing them row by row would read one of them many times over.
// Instead each is read once, into a sum of hashes for each bucket of entries, and only buckets whose sums differ are
// compared row by row. The hashes are keyed with a fresh secret, so that nobody can prepare changes that cancel out.

const BUCKET = 8192
const SLICE_ROWS = 200_000

const separated = (text: string): string => `concat('\\x1f', ${text}, '\\x1f')`
/** The column that the document filter reads is a copy of one value of the content, if the record has a document. */
const HAS_TRUE_DOCUMENT = `if(NOT JSONHas(metadata, 'sent', 'document_url'), document = '',
  position(${separated('content_text')}, ${separated('document')}) > 0)`

/** The values on which a record and its ledger entry must agree, as read from `records` and from `ledger`. */
const OF_RECORD = `concat(${RECORD_HASH.inRecords}, event_id, '/', session_id, '/', if(session_id = '', turn_id, ''), '/',
  toString(toUnixTimestamp64Milli(received_at)),
  if(sent_ms = ${SENT_MS}, '', '/stray time'),
  if(if(content_status = 'present', ${HAS_TRUE_DOCUMENT},
        concat(salt, content_layout, content_text, document) = ''), '', '/stray content'))`
const OF_ENTRY = `concat(record_hash, JSONExtractString(event, 'id'), '/', session_id, '/', if(session_id = '', ${EVENT_TURN}, ''), '/',
  toString(toUnixTimestamp64Milli(parseDateTime64BestEffortOrZero(JSONExtractString(event, 'received_at'), 3, 'UTC'))))`

interface Position {
  /** The secret, as SQL. */
  key: string
  /** By bucket, the ledger's sum less that of the records, in decimal. */
  sums: Record<number, string>
  /** The next entry of the ledger to add. */
  first: number
  /** The next session whose records to subtract. Null once all have been. */
  session: string | null
  subtracted: number
}

/** Recomputes each record's hash from what is stored, and compares it with the ledger. */
export const recordsCheck: Check<Position> = {
  weight: 3,
  async step(context, from) {
    const { database, size, inspection } = context
    const position = from ?? { key: newKey(), sums: {}, first: 1, session: '', subtracted: 0 }
    const { first, session, sums } = position
    if (first <= size) {
      const range = { first, through: Math.min(size, first + SLICE_ROWS - 1) }
      await addTo(position, database, 'ledger', "record_hash != '' AND sequence >= {first:UInt64}", range)
      position.first = range.through + 1
    } else if (session !== null) {
      const [next] = await database.query<{ session_id: string }>(
        `SELECT session_id FROM records WHERE session_id > {from:String} ORDER BY session_id LIMIT 1 OFFSET ${SLICE_ROWS}`,
        { from: session },
      )
      const slice = `session_id >= {from:String}${next ? ' AND session_id < {to:String}' : ''}`
      const range = { from: session, to: next?.session_id ?? '', through: size }
      position.subtracted += await addTo(position, database, 'records', slice, range)
      position.session = next?.session_id ?? null
    } else {
      const [bucket] = Object.keys(sums).map(Number)
      if (bucket === undefined || inspection.isFull) return { share: 1 }
      await compareRows(context, { first: bucket * BUCKET, through: Math.min(size, (bucket + 1) * BUCKET - 1) })
      delete sums[bucket]
    }
    return { next: position, share: (position.first - 1 + position.subtracted) / (2 * size || 1) }
  },
}

function newKey(): string {
  const secret = randomBytes(16)
  return `(toUInt64(${secret.readBigUInt64LE(0)}), toUInt64(${secret.readBigUInt64LE(8)}))`
}

/** Adds entries to the sums, or subtracts records from them. Returns the number of rows. */
async function addTo(
  { key, sums }: Position,
  database: Database,
  table: 'ledger' | 'records',
  condition: string,
  parameters: Parameters,
): Promise<number> {
  const [digest, sign] = table === 'ledger' ? [OF_ENTRY, 1n] : [OF_RECORD, -1n]
  const rows = await database.query<{ bucket: number; total: string; rows: number }>(
    `SELECT intDiv(sequence, ${BUCKET}) AS bucket, count() AS rows,
            toString(sum(toUInt128(sipHash64Keyed(${key}, concat(toString(sequence), '/', ${digest}))))) AS total
     FROM ${table} WHERE ${condition} AND sequence <= {through:UInt64}
     GROUP BY bucket
     SETTINGS max_block_size = 2048, max_threads = 1`,
    parameters,
  )
  for (const { bucket, total } of rows) {
    const sum = BigInt(sums[bucket] ?? 0) + sign * BigInt(total)
    if (sum === 0n) delete sums[bucket]
    else sums[bucket] = String(sum)
  }
  return rows.reduce((sum, row) => sum + row.rows, 0)
}

async function compareRows(context: CheckContext, within: Parameters): Promise<void> {
  const { database, inspection } = context
  type Row = { sequence: number; session_id: string; digest: string }
  const read = (table: string, digest: string, condition: string): Promise<Row[]> =>
    database.query(
      `SELECT sequence, session_id, hex(SHA256(${digest})) AS digest FROM ${table}
       WHERE sequence >= {first:UInt64} AND sequence <= {through:UInt64} AND ${condition}
       ORDER BY sequence LIMIT ${4 * BUCKET}`,
      within,
    )
  // Retention empties the entries before it deletes the records. Reading in the other order means that a run which
  // passes in between leaves records without entries, which its mark explains, and never entries without records.
  const before = await readExpiryMark(database)
  const records = await read('records', OF_RECORD, 'true')
  const entries = new Map((await read('ledger', OF_ENTRY, "record_hash != ''")).map((entry) => [entry.sequence, entry]))
  const after = await readExpiryMark(database)
  const isExpiring = !before.done || !after.done || before.sequence !== after.sequence
  const expiring = isExpiring ? Math.min(after.sequence, expiredThrough(await readExpiries(database))) : 0
  const isTrue = ({ sequence, digest }: Row): boolean => entries.get(sequence)?.digest === digest
  const found = new Set<number>()
  for (const record of [...records.filter(isTrue), ...records.filter((row) => !isTrue(row))]) {
    const { sequence, session_id } = record
    if (!entries.has(sequence) && sequence > 0 && sequence <= expiring) continue
    if (!entries.has(sequence) || found.has(sequence)) {
      if (isTrue(record)) inspection.warn('Some records are stored twice, identically. Each still counts once.')
      else inspection.fault('inserted', `A record numbered ${sequence} is not in the ledger.`, sequence, session_id)
    } else if (!isTrue(record))
      inspection.fault('altered', `The record of entry ${sequence} has been altered.`, sequence, session_id)
    found.add(sequence)
  }
  for (const { sequence, session_id } of entries.values()) {
    if (!found.has(sequence))
      inspection.fault('removed', `The record of entry ${sequence} is missing.`, sequence, session_id)
  }
}
