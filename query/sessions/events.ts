import type { OwnEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'

/** The service's own events about a session, oldest first. They are the history of its assignments and reviews. */
export async function readSessionEvents(
  database: Database,
  session: string,
  types: OwnEvent['type'][],
  through: number,
): Promise<OwnEvent[]> {
  const rows = await database.query<{ event: string }>(
    `SELECT event FROM ledger
     WHERE subject = {session:String} AND type IN {types:Array(String)} AND sequence <= {through:UInt64}
     ORDER BY sequence`,
    { session, types, through },
  )
  return rows.map((row) => JSON.parse(row.event))
}
