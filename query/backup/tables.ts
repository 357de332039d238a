export const BACKUP_FORMAT = 'agent-audit backup 1'

export interface Table {
  name: string
  /** The columns of the table's sorting key, with their ClickHouse types. */
  key: Record<string, string>
  /** Binary columns, which the backup holds as hex. */
  binary?: string[]
  isReplacing?: true
  /** The table has a `sequence` column, and rows numbered after the backup began are left out. */
  isNumbered?: true
}

/**
 * The tables to back up. `state` is handled apart: it says where the ledger ends, so it is read first and restored
 * last. The `tree` table is left out, because it can be rebuilt from the ledger.
 */
export const TABLES: Table[] = [
  { name: 'inbox', key: { stream: 'String', position: 'UInt64' } },
  { name: 'ledger', key: { sequence: 'UInt64' }, binary: ['record_hash', 'expired_leaf_hash'], isNumbered: true },
  {
    name: 'records',
    key: { session_id: 'String', turn_id: 'String', sequence: 'UInt64' },
    binary: ['salt', 'removed_content_commitment'],
    isNumbered: true,
  },
  { name: 'sessions', key: { session_id: 'String' }, isReplacing: true },
  { name: 'session_index', key: { key: 'String', started_ms: 'Int64', session_id: 'String' } },
  { name: 'findings', key: { id: 'String' }, isReplacing: true, isNumbered: true },
  { name: 'comments', key: { session_id: 'String', id: 'String' } },
  { name: 'identity_log', key: { key: 'String', time_ms: 'Int64', id: 'String' } },
  { name: 'people', key: { key: 'String', identity: 'String' } },
]

export type Row = Record<string, string | number>

/** A backup is gzipped JSON Lines: a header, then pages of rows, then an end marker that shows nothing was cut off. */
export type BackupLine =
  | { format: string; schema: number; sequence: number }
  | { table: string; rows: Row[] }
  | { files: Record<string, string> }
  | { end: true }
