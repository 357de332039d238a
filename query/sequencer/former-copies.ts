import { DEDUP_KEY_SQL } from '../../core/model/dedup-key.ts'
import type { Database } from '../../core/store/database.ts'
import type { ArrivedRecord } from '../ledger/inbox.ts'

/**
 * Release 0.1.0 stored some records in another form than they would get today: it kept every name in the metadata, say.
 * Returns the inbox positions of the arrivals that are resent copies of such records.
 */
export async function findFormerCopies(database: Database, records: ArrivedRecord[]): Promise<Set<number>> {
  const candidates = records.flatMap(({ position, description: { former } }) => (former ? { position, ...former } : []))
  if (candidates.length === 0) return new Set()
  const stored = await database.query<{ metadata_hash: string; content_hash: string }>(
    `SELECT lower(hex(SHA256(${DEDUP_KEY_SQL}))) AS metadata_hash,
            if(content_layout = '', '', lower(hex(SHA256(concat(content_layout, content_text))))) AS content_hash
     FROM records
     PREWHERE session_id GLOBAL IN (SELECT session_id FROM records WHERE turn_id IN {turns:Array(String)} GROUP BY turn_id, session_id)
       AND turn_id IN {turns:Array(String)} AND left(event_id, 32) IN {keys:Array(String)}`,
    { turns: [...new Set(candidates.map(({ turn }) => turn))], keys: candidates.map(({ key }) => key) },
  )
  const known = new Set(stored.map((row) => `${row.metadata_hash}/${row.content_hash}`))
  const copies = candidates.filter(
    ({ metadata_hash, content_hash }) =>
      known.has(`${metadata_hash}/${content_hash}`) || known.has(`${metadata_hash}/`),
  )
  return new Set(copies.map(({ position }) => position))
}
