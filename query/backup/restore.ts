import { PlainError } from '../../core/errors.ts'
import { type Database, hasRows } from '../../core/store/database.ts'
import { SCHEMA_VERSION } from '../../core/store/migrate.ts'
import { rebuildSessions } from '../sequencer/resume.ts'
import { BACKUP_FORMAT, type BackupLine, type Row, TABLES } from './tables.ts'

/** Reads a backup to its end without writing anything, and returns the files that came with it. */
export async function checkBackup(lines: AsyncIterable<BackupLine>): Promise<Record<string, string>> {
  let [isStarted, isWhole, files] = [false, false, {}]
  for await (const line of lines) {
    if (!isStarted && !('format' in line && line.format === BACKUP_FORMAT))
      throw new PlainError('The file is not a backup of agent-audit.')
    if ('schema' in line && line.schema > SCHEMA_VERSION)
      throw new PlainError('The backup is from a later release; upgrade agent-audit.')
    if ('files' in line) files = line.files
    isStarted = true
    isWhole ||= 'end' in line
  }
  if (!isWhole) throw new PlainError('The backup is cut short.')
  return files
}

/** Restores a backup into an empty database, and returns the sequence number of the ledger's last entry. */
export async function restoreLines(database: Database, lines: AsyncIterable<BackupLine>): Promise<number> {
  for (const { name } of TABLES) {
    if (await hasRows(database, name)) {
      throw new PlainError('The database is not empty; restore into a new data directory or database.')
    }
  }
  let sequence = 0
  // The ledger kept growing during the backup, so some summaries count records that the backup lacks. Those sessions
  // are listed here and rebuilt at the end.
  const ahead: string[] = []
  for await (const line of lines) {
    if ('sequence' in line) sequence = line.sequence
    if (!('rows' in line)) continue
    const table = TABLES.find(({ name }) => name === line.table)
    const isAhead = (row: Row): boolean => line.table === 'sessions' && Number(row.version) > sequence
    ahead.push(...line.rows.filter(isAhead).map((row) => String(row.session_id)))
    const rows = line.rows.filter((row) => !isAhead(row))
    const columns = Object.keys(rows[0] ?? {})
    if ((!table && line.table !== 'state') || !columns.every((column) => /^\w+$/.test(column)))
      throw new PlainError('The backup is damaged.')
    if (rows[0])
      await database.insert(
        { table: line.table, columns },
        Buffer.concat(rows.flatMap((row) => encode(row, table?.binary))),
      )
  }
  await rebuildSessions(database, ahead, sequence + 1, sequence)
  return sequence
}

/** ClickHouse takes any byte inside a JSON string, so binary values are written as they are. */
function encode(row: Row, binary: string[] = []): Buffer[] {
  const text = Object.fromEntries(Object.entries(row).filter(([column]) => !binary.includes(column)))
  const raw = binary.map(
    (column) => `,"${column}":${JSON.stringify(Buffer.from(String(row[column]), 'hex').toString('latin1'))}`,
  )
  return [Buffer.from(JSON.stringify(text).slice(0, -1)), Buffer.from(`${raw.join('')}}\n`, 'latin1')]
}
