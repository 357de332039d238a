import type { AdminEvent, AuditEvent, OwnEvent } from '../../core/model/event.ts'
import type { Database, Parameters } from '../../core/store/database.ts'
import { MATCHES_CHECKSUM } from './hashes.ts'

/**
 * The events that meet a condition, oldest first. `condition` is SQL of ours, never a user's. An entry
 * that has been altered is left out, and `verify` names it.
 */
export async function readEvents<Event extends AuditEvent = OwnEvent>(
  database: Database,
  condition: string,
  parameters: Parameters = {},
  limit?: number,
): Promise<Event[]> {
  const rows = await database.query<{ event: string }>(
    `SELECT event FROM ledger
     WHERE (${condition}) AND ${MATCHES_CHECKSUM} AND isValidJSON(event)
     ORDER BY sequence ${limit ? `LIMIT ${limit}` : ''}`,
    parameters,
  )
  return rows.map((row) => JSON.parse(row.event))
}

export function readAdminEvents(database: Database, actions: readonly string[]): Promise<AdminEvent[]> {
  return readEvents(database, "type = 'admin' AND action IN {actions:Array(String)}", { actions })
}

/** One of an event's details, as SQL. */
export const detail = (name: string): string => `JSONExtractString(event, 'details', '${name}')`
