import { randomBytes } from 'node:crypto'
import type { Database, InsertTarget } from './database.ts'

/** A JSON object with every inbox column but `stream` and `position`, which its writer adds. */
export type InboxEntry = string & { readonly brand: 'InboxEntry' }

const INBOX: InsertTarget = {
  table: 'inbox',
  columns: [
    'stream',
    'position',
    'received_at',
    'key',
    'session_id',
    'turn_id',
    'step_keys',
    'summary',
    'stamp',
    'metadata',
    'salt',
    'content_layout',
    'content_text',
    'document',
  ],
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
export function inboxLine(stream: string, position: number, entry: InboxEntry): string {
  return `{"stream":"${stream}","position":${position},${entry.slice(1)}\n`
}

export function insertInboxLines(database: Database, lines: Buffer): Promise<void> {
  return database.insert(INBOX, lines)
}
