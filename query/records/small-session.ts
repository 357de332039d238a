import type { PackedContent } from '../../core/model/split.ts'
import type { Database } from '../../core/store/database.ts'
import { isTooLarge } from './content.ts'
import { ROW_COLUMNS, type Row, type StoredRecord, storedRecord } from './stored-records.ts'

export interface SessionRecords {
  /** In ledger order. */
  records: StoredRecord[]
  /** By sequence number, if it was read too. */
  content?: Map<number, PackedContent>
}

const SMALL_BYTES = 4 * 1024 * 1024
/** For a few rows that the sorting key finds, weighing other plans and starting threads cost more than they save. */
const BY_KEY_ALONE =
  'max_threads = 1, use_skip_indexes = 0, optimize_use_projections = 0, use_query_condition_cache = 0'

/** All that is filed under a session, in one statement. Undefined for the few that are too large for that. */
export async function readSmallSession(
  database: Database,
  session: string,
  withContent: boolean,
): Promise<SessionRecords | undefined> {
  const rows = await database
    .query<Row & PackedContent>(
      `SELECT ${ROW_COLUMNS} ${withContent ? ', content_layout AS layout, content_text AS text' : ''}
       FROM records
       PREWHERE session_id = {session:String}
       SETTINGS max_result_bytes = ${SMALL_BYTES}, max_block_size = 1024, ${BY_KEY_ALONE}`,
      { session },
    )
    .catch((error: unknown) => (isTooLarge(error) ? undefined : Promise.reject(error)))
  if (!rows) return undefined
  // A sequencer that was replaced while it wrote can leave a second, identical row.
  const distinct = [...new Map(rows.map((row) => [row.sequence, row])).values()].sort((a, b) => a.sequence - b.sequence)
  const present = distinct.filter(({ content_status }) => withContent && content_status === 'present')
  return { records: distinct.map(storedRecord), content: new Map(present.map((row) => [row.sequence, row])) }
}
