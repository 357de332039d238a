import { randomBytes } from 'node:crypto'
import type { Database, Parameters } from '../../core/store/database.ts'
import { EVENT_TURN, RECORD_HASH } from '../ledger/hashes.ts'
import type { Inspection } from './report.ts'

// `ledger` and `records` are sorted differently, so comparing them row by row would read one of them many times over.
// Instead each is read once, into a sum of hashes for each bucket of entries, and only buckets whose sums differ are
// compared row by row. The hashes are keyed with a fresh secret, so that nobody can prepare changes that cancel out.

const BUCKET = 8192
const SLICE_ROWS = 200_000

/** The values on which a record and its ledger entry must agree, as read from `records` and from `ledger`. */
const OF_RECORD = `concat(${RECORD_HASH.inRecords}, event_id, '/', session_id, '/', if(session_id = '', turn_id, ''), '/',
  toString(toUnixTimestamp64Milli(received_at)),
  if(if(content_status = 'present', position(content_text, document) > 0,
        concat(salt, content_layout, content_text, document) = ''), '', '/stray content'))`
const OF_ENTRY = `concat(record_hash, JSONExtractString(event, 'id'), '/', session_id, '/', if(session_id = '', ${EVENT_TURN}, ''), '/',
  toString(toUnixTimestamp64Milli(parseDateTime64BestEffortOrZero(JSONExtractString(event, 'received_at'), 3, 'UTC'))))`

interface Range {
  through: number
  /** A retention run in progress reaches this sequence number. Up to it, a record may briefly outlive its entry. */
  expiring: number
}

/** Recomputes each record's hash from what is stored and compares it with the ledger. Yields progress from 0 to 1. */
export async function* verifyRecords(database: Database, range: Range, inspection: Inspection): AsyncGenerator<number> {
  const secret = randomBytes(16)
  const key = `(toUInt64(${secret.readBigUInt64LE(0)}), toUInt64(${secret.readBigUInt64LE(8)}))`
  const sums = new Map<number, bigint>()
  async function add(
    sign: bigint,
    table: string,
    digest: string,
    condition: string,
    parameters: Parameters,
  ): Promise<number> {
    const rows = await database.query<{ bucket: number; total: string; rows: number }>(
      `SELECT intDiv(sequence, ${BUCKET}) AS bucket, count() AS rows,
              toString(sum(toUInt128(sipHash64Keyed(${key}, concat(toString(sequence), '/', ${digest}))))) AS total
       FROM ${table} WHERE ${condition} AND sequence >= {first:UInt64} AND sequence <= {through:UInt64}
       GROUP BY bucket
       SETTINGS max_block_size = 2048, max_threads = 1`,
      { first: 0, through: range.through, ...parameters },
    )
    for (const { bucket, total } of rows) sums.set(bucket, (sums.get(bucket) ?? 0n) + sign * BigInt(total))
    return rows.reduce((sum, row) => sum + row.rows, 0)
  }

  let [expected, done] = [0, 0]
  for (let first = 1; first <= range.through; first += SLICE_ROWS) {
    expected += await add(1n, 'ledger', OF_ENTRY, "record_hash != ''", {
      first,
      through: Math.min(range.through, first + SLICE_ROWS - 1),
    })
    yield 0
  }
  for await (const [condition, parameters] of sessionSlices(database)) {
    done += await add(-1n, 'records', OF_RECORD, condition, parameters)
    await findHiddenSessions(database, condition, { ...parameters, ...range }, inspection)
    yield Math.min(1, done / (expected || 1))
  }
  for (const [bucket, sum] of [...sums].sort(([a], [b]) => a - b)) {
    if (sum === 0n || inspection.isFull) continue
    const within = {
      first: bucket * BUCKET,
      through: Math.min(range.through, (bucket + 1) * BUCKET - 1),
    }
    await compareRows(database, within, range.expiring, inspection)
    yield 1
  }
}

/** Yields conditions that split the `records` table into slices along its sorting key. */
async function* sessionSlices(database: Database): AsyncGenerator<[string, Parameters]> {
  for (let from: string | undefined = ''; from !== undefined; ) {
    const [next]: { session_id: string }[] = await database.query(
      `SELECT session_id FROM records WHERE session_id > {from:String} ORDER BY session_id LIMIT 1 OFFSET ${SLICE_ROWS}`,
      { from },
    )
    yield [
      `session_id >= {from:String}${next ? ' AND session_id < {to:String}' : ''}`,
      { from, to: next?.session_id ?? '' },
    ]
    from = next?.session_id
  }
}

async function findHiddenSessions(
  database: Database,
  slice: string,
  parameters: Parameters,
  inspection: Inspection,
): Promise<void> {
  const hidden = await database.query<{ session_id: string }>(
    `SELECT DISTINCT session_id FROM records
     WHERE ${slice} AND session_id != '' AND sequence <= {through:UInt64}
       AND session_id NOT IN (SELECT session_id FROM sessions FINAL WHERE ${slice})
     LIMIT 100`,
    parameters,
  )
  for (const { session_id } of hidden)
    inspection.fault('removed', 'A session has records, and is missing from the list of sessions.', null, session_id)
}

async function compareRows(
  database: Database,
  within: Parameters,
  expiring: number,
  inspection: Inspection,
): Promise<void> {
  type Row = { sequence: number; session_id: string; digest: string }
  const read = (table: string, digest: string, condition: string): Promise<Row[]> =>
    database.query(
      `SELECT sequence, session_id, hex(SHA256(${digest})) AS digest FROM ${table}
       WHERE sequence >= {first:UInt64} AND sequence <= {through:UInt64} AND ${condition}
       ORDER BY sequence LIMIT ${4 * BUCKET}`,
      within,
    )
  const entries = new Map((await read('ledger', OF_ENTRY, "record_hash != ''")).map((entry) => [entry.sequence, entry]))
  const records = await read('records', OF_RECORD, 'true')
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
