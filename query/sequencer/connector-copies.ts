import type { Database } from '../../core/store/database.ts'
import type { ArrivedRecord } from '../ledger/inbox.ts'

/**
 * Returns the inbox positions of what a connector has read before. Its key alone decides: the service may render an old
 * event differently later, and a second reading may put it into another turn.
 */
export async function findConnectorCopies(database: Database, arrivals: ArrivedRecord[]): Promise<number[]> {
  const records = arrivals.filter(({ stamp }) => stamp.connector)
  if (records.length === 0) return []
  const stored = await database.query<{ event_id: string }>(
    `SELECT event_id FROM records
     WHERE (session_id IN {sessions:Array(String)} OR session_id = '' AND turn_id IN {keys:Array(String)})
       AND event_id IN {keys:Array(String)}`,
    {
      sessions: [...new Set(records.flatMap(({ description }) => description.session_id ?? []))],
      keys: records.map(({ key }) => key),
    },
  )
  const known = new Set(stored.map((row) => row.event_id))
  const copies: number[] = []
  for (const { key, position } of records) {
    if (known.has(key)) copies.push(position)
    known.add(key)
  }
  return copies
}
