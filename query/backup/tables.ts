export const BACKUP_FORMAT = 'agent-audit backup 1'

export interface Table {
  name: string
  /** Its sorting key, with types. */
  key: Record<string, string>
  /** Written as hex. */
  binary?: string[]
  isReplacing?: true
  /** Rows beyond the moment of the backup are left out. */
  isNumbered?: true
}

/** `state` says where the ledger stands, so it is read first and restored last. The tree is grown again from the leaves. */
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

/** A backup is gzipped JSON Lines: a head, then pages of rows, then an end that proves it whole. */
export type BackupLine =
  | { format: string; schema: number; sequence: number }
  | { table: string; rows: Row[] }
  | { files: Record<string, string> }
  | { end: true }
