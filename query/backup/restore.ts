import { PlainError } from '../../core/errors.ts'
import { randomHex } from '../../core/random.ts'
import { type Database, deleteRows, hasRows, oncePerToken } from '../../core/store/database.ts'
import { SCHEMA_VERSION } from '../../core/store/migrate.ts'
import { isHalfRestored, markRestore } from '../../core/store/restore-mark.ts'
import { saveAfresh } from '../sequencer/resume.ts'
import { startRebuild } from '../sessions/rebuild-status.ts'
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
  await beginRestore(database)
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
    const isMark = (row: Row): boolean => row.collection === 'upkeep' && row.id === 'restore'
    const rows = line.rows.filter((row) => !isAhead(row) && !isMark(row))
    const columns = Object.keys(rows[0] ?? {})
    if ((!table && line.table !== 'state') || !columns.every((column) => /^\w+$/.test(column)))
      throw new PlainError('The backup is damaged.')
    if (rows[0])
      await database.insert(
        { table: line.table, columns },
        Buffer.concat(rows.flatMap((row) => encode(row, table?.binary))),
        // The ledger would drop these rows as repeats if an earlier attempt had inserted them.
        line.table === 'ledger' ? oncePerToken(randomHex()) : {},
      )
  }
  await saveAfresh(database, ahead, sequence)
  // The other tables were copied at later moments too, so they may hold decisions that this ledger does not.
  await startRebuild(database)
  return sequence
}

/** The database must be empty, or hold what an unfinished restore left, which is then cleared away. */
async function beginRestore(database: Database): Promise<void> {
  const isRetry = await isHalfRestored(database)
  for (const { name } of isRetry ? [] : TABLES) {
    if (await hasRows(database, name))
      throw new PlainError('The database is not empty; restore into a new data directory or database.')
  }
  await markRestore(database, true)
  for (const { name } of TABLES) await deleteRows(database, name, 'true')
  await deleteRows(database, 'state', "NOT (collection = 'upkeep' AND id = 'restore')")
}

/** ClickHouse takes any byte inside a JSON string, so binary values are written as they are. */
function encode(row: Row, binary: string[] = []): Buffer[] {
  const text = Object.fromEntries(Object.entries(row).filter(([column]) => !binary.includes(column)))
  const raw = binary.map(
    (column) => `,"${column}":${JSON.stringify(Buffer.from(String(row[column]), 'hex').toString('latin1'))}`,
  )
  return [Buffer.from(JSON.stringify(text).slice(0, -1)), Buffer.from(`${raw.join('')}}\n`, 'latin1')]
}
