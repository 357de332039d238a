import { PlainError } from '../../core/errors.ts'
import type { Database } from '../../core/store/database.ts'
import { SCHEMA_VERSION } from '../../core/store/migrate.ts'
import { readFootprints } from '../governance/footprints.ts'
import { readExpiryMark } from '../ledger/bounds.ts'
import { readRedactions } from '../ledger/redactions.ts'
import { isTooLarge } from '../records/content.ts'
import { BACKUP_FORMAT, type BackupLine, type Row, TABLES, type Table } from './tables.ts'

const PAGE_ROWS = 4000
const PAGE_BYTES = 32 * 1024 * 1024

/** Yields a backup of the database as it was when the backup began. The service keeps running meanwhile. */
export async function* backupLines(database: Database): AsyncGenerator<string> {
  const line = (value: BackupLine): string => `${JSON.stringify(value)}\n`
  // One statement, so that the ledger's end and every cursor are from the same moment.
  const state = await database.query<Row>(
    "SELECT * FROM state FINAL WHERE collection NOT IN ('login', 'collector') AND id != 'lease'",
  )
  const removedBefore = await readRemoved(database)
  const progress = state.find(({ collection, id }) => collection === 'ledger' && id === 'progress')
  const sequence: number = progress ? JSON.parse(String(progress.value)).sequence : 0
  yield line({ format: BACKUP_FORMAT, schema: SCHEMA_VERSION, sequence })
  for (const table of TABLES)
    for await (const rows of pagesOf(database, table, sequence)) yield line({ table: table.name, rows })
  yield line({ table: 'state', rows: state })
  const redactions = await readRedactions(database, { after: sequence, through: Number.MAX_SAFE_INTEGER })
  if (redactions.length > 0 || removedBefore !== (await readRemoved(database))) {
    throw new PlainError('Data was erased or expired during the backup, which would not verify; run it again.')
  }
  yield line({ end: true })
}

/** Retention removes a moment after its event, so a run that began before the backup can still change it. */
async function readRemoved(database: Database): Promise<string> {
  return JSON.stringify([await readExpiryMark(database), await readFootprints(database)])
}

async function* pagesOf(database: Database, table: Table, through: number): AsyncGenerator<Row[]> {
  const { name, key, binary = [], isReplacing, isNumbered } = table
  const columns = Object.keys(key)
  const marks = Object.entries(key).map(([column, type]) => `{${column}:${type}}`)
  const asHex = binary.length > 0 ? `REPLACE (${binary.map((column) => `hex(${column}) AS ${column}`).join(', ')})` : ''
  let last: Row | undefined
  for (let limit = PAGE_ROWS; ; ) {
    const beyond = last ? `${columns[0]} >= ${marks[0]} AND (${columns.join(', ')}) > (${marks.join(', ')})` : 'true'
    const rows = await database
      .query<Row>(
        `SELECT * ${asHex} FROM ${name} ${isReplacing ? 'FINAL' : ''}
         WHERE ${beyond} ${isNumbered ? 'AND sequence <= {through:UInt64}' : ''}
         ORDER BY ${columns.join(', ')} LIMIT ${limit}
         SETTINGS max_result_bytes = ${limit > 1 ? PAGE_BYTES : 0}, max_threads = 1, max_block_size = 1024`,
        { ...last, through },
      )
      .catch((error: unknown) => (isTooLarge(error) ? undefined : Promise.reject(error)))
    if (rows?.length) yield rows
    if (rows && rows.length < limit) return
    last = rows?.at(-1) ?? last
    limit = rows ? Math.min(PAGE_ROWS, 2 * limit) : Math.ceil(limit / 4)
  }
}
