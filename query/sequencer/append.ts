import { randomInt } from 'node:crypto'
import { PlainError } from '../../core/errors.ts'
import { type Database, type InsertTarget, oncePerToken } from '../../core/store/database.ts'
import { databaseTime } from '../../core/store/literals.ts'
import { jsonField, textField } from '../../core/store/tab-separated.ts'
import { INBOX_COMMITMENT } from '../ledger/hashes.ts'
import { IN_INBOX_RANGE, type InboxRange } from '../ledger/inbox.ts'
import type { Redaction } from '../ledger/redactions.ts'
import type { LedgerEntry } from './batch.ts'

const LEDGER: InsertTarget = {
  table: 'ledger',
  format: 'TabSeparated',
  columns: [
    'sequence',
    'type',
    'session_id',
    'action',
    'event',
    'record_hash_hex',
    'position',
    'recorded_at',
    'stream',
    'batch',
  ],
}
const MAX_ATTEMPTS = 100

export interface RecordFiling {
  /** The batch's first entry. */
  first: number
  /** The batch's erasures. Records that came late for an earlier one are filed without their content. */
  erasures: Redaction[]
  /** Whether some of the records may have been filed already, before a crash. */
  isResuming: boolean
}

export class OvertakenError extends PlainError {}

/**
 * Commits a batch to the ledger. ClickHouse keeps only the first insert with a given deduplication token, and the token
 * is the batch's first sequence number. So if two sequencers both believe they are active, only one can extend the
 * ledger, and reading the row back shows which. A crash can use up a token without storing any rows; every writer then
 * moves on to the same next token.
 */
export async function appendToLedger(database: Database, stream: string, entries: LedgerEntry[]): Promise<void> {
  const head = entries[0]?.event
  if (!head) return
  const batch = randomInt(2 ** 48 - 1)
  const shared = `${databaseTime(Date.parse(head.recorded_at))}\t${stream}\t${batch}`
  const lines = entries.map(({ event, position, recordHash }) => {
    const found = `${event.type}\t${textField(event.session_id ?? '')}\t${'action' in event ? textField(event.action) : ''}`
    return `${event.sequence}\t${found}\t${jsonField(JSON.stringify(event))}\t${recordHash}\t${position}\t${shared}\n`
  })
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    await database.insert(LEDGER, Buffer.from(lines.join('')), oncePerToken(`${head.sequence}/${attempt}`))
    const [stored] = await database.query<{ batch: number }>(
      'SELECT batch FROM ledger WHERE sequence = {first:UInt64}',
      {
        first: head.sequence,
      },
    )
    if (stored?.batch === batch) return
    if (stored) throw new OvertakenError('Another sequencer extended the ledger first.')
  }
  throw new PlainError('ClickHouse keeps dropping the next ledger entries as duplicates.')
}

/**
 * Copies records from the inbox to the `records` table, inside ClickHouse, for the entries from `first` on. The ANY
 * join copies a row only once even if the inbox holds it twice.
 */
export function fileRecords(
  database: Database,
  range: InboxRange,
  { first, erasures, isResuming }: RecordFiling,
): Promise<void> {
  const late = erasures.filter(({ details }) => details.continues)
  const isErased = `has(arrayZip({owners:Array(String)}, {turns:Array(String)}), (entry.session_id, turn_id))
    OR entry.session_id = '' AND has({turns:Array(String)}, turn_id)`
  const either = (present: string, erased: string): string =>
    late.length > 0 ? `if(${isErased}, ${erased}, ${present})` : present
  const content = ['unhex(salt)', 'content_layout', 'content_text', 'document'].map((column) => either(column, "''"))
  const notFiledYet = 'AND sequence NOT IN (SELECT sequence FROM records WHERE sequence >= {first:UInt64})'
  return database.command(
    `INSERT INTO records (session_id, turn_id, sequence, event_id, received_at, step_keys, stamp, metadata,
                          content_status, removed_content_commitment, salt, content_layout, content_text, document)
     SELECT entry.session_id, turn_id, sequence, event_id, fromUnixTimestamp64Milli(received_ms), step_keys, stamp, metadata,
            ${either("'present'", "'erased'")}, ${either("''", INBOX_COMMITMENT)}, ${content.join(', ')}
     FROM (SELECT * FROM inbox WHERE ${IN_INBOX_RANGE}) AS arrived
     ANY INNER JOIN (
       SELECT position, sequence, session_id, JSONExtractString(event, 'id') AS event_id
       FROM ledger
       WHERE sequence >= {first:UInt64} AND ${IN_INBOX_RANGE} AND record_hash != '' ${isResuming ? notFiledYet : ''}
     ) AS entry USING position
     SETTINGS join_algorithm = 'hash', query_plan_join_swap_table = 'false', max_threads = 1`,
    {
      ...range,
      first,
      owners: late.map(({ session_id }) => session_id ?? ''),
      turns: late.map(({ turn_id }) => turn_id ?? ''),
    },
  )
}
