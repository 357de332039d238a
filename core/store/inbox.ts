import { randomBytes } from 'node:crypto'
import type { Inserter, InsertTarget, Lines } from './database.ts'
import { jsonField, textField } from './tab-separated.ts'

/** The fields of an inbox row that follow `stream` and `position`, which its writer adds. */
export type InboxRow = string & { readonly brand: 'InboxRow' }

// Journal files store rows in this column order, so changing it requires a new version of the journal's frame format.
export const INBOX: InsertTarget = {
  table: 'inbox',
  format: 'TabSeparated',
  columns: [
    'stream',
    'position',
    'received_ms',
    'key',
    'summary',
    'turn_id',
    'step_keys',
    'stamp',
    'metadata',
    'salt',
    'content_layout',
    'content_text',
    'document',
  ],
}

export interface InboxFields {
  receivedAt: number
  key: string
  descriptionJson: string
  /** Absent for an event of our own. */
  record?: {
    turnId: string
    stepKeys: number[]
    stampJson: string
    metadataJson: string
    salt: string
    layoutJson: string
    text: string
    document: string
  }
}

const NO_RECORD = '\t[]\t\t\t\t\t\t'

export function inboxRow({ receivedAt, key, descriptionJson, record }: InboxFields): InboxRow {
  const head = `${Math.round(receivedAt)}\t${key}\t${jsonField(descriptionJson)}`
  if (!record) return `${head}\t${NO_RECORD}` as InboxRow
  const filing = `${textField(record.turnId)}\t[${record.stepKeys}]`
  const metadata = `${jsonField(record.stampJson)}\t${jsonField(record.metadataJson)}`
  const content = `${record.salt}\t${jsonField(record.layoutJson)}\t${textField(record.text)}\t${textField(record.document)}`
  return `${head}\t${filing}\t${metadata}\t${content}` as InboxRow
}

/**
 * A stream is what one writer sends during one run. Its positions start at 1 and must be inserted in order, because
 * the sequencer never looks back; inserting some again is harmless. A fresh name for each run means that no crash,
 * restored snapshot or cloned disk can reuse a position.
 */
export function newStream(nodeId: string): string {
  return `${nodeId}-${randomBytes(6).toString('hex')}`
}

/** One row, ending in its only line feed. */
export function inboxLine(stream: string, position: number, row: InboxRow): string {
  return `${stream}\t${position}\t${row}\n`
}

export function insertInboxLines(database: Inserter, lines: Lines): Promise<void> {
  return database.insert(INBOX, lines)
}
