import type { OwnEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { MATCHES_CHECKSUM } from './hashes.ts'

export type Redaction = Extract<OwnEvent, { type: 'redaction' }>

/** The `redaction` events numbered in (after, through], oldest first. One that has been altered is left out. */
export async function readRedactions(
  database: Database,
  range: { after: number; through: number },
): Promise<Redaction[]> {
  const rows = await database.query<{ event: string }>(
    `SELECT event FROM ledger
     WHERE type = 'redaction' AND sequence > {after:UInt64} AND sequence <= {through:UInt64} AND ${MATCHES_CHECKSUM}
       AND isValidJSON(event)
     ORDER BY sequence`,
    range,
  )
  return rows.map((row) => JSON.parse(row.event))
}
