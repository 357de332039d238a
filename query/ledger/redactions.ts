import type { OwnEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { readEvents } from './events.ts'

export type Redaction = Extract<OwnEvent, { type: 'redaction' }>

/** The `redaction` events numbered in (after, through], oldest first. */
export function readRedactions(database: Database, range: { after: number; through: number }): Promise<Redaction[]> {
  return readEvents(
    database,
    "type = 'redaction' AND sequence > {after:UInt64} AND sequence <= {through:UInt64}",
    range,
  )
}

/** The events of all retention runs, oldest first. */
export function readExpiries(database: Database): Promise<Redaction[]> {
  return readEvents(database, "type = 'redaction' AND action != 'erase_content'")
}

/** The erasures of these sessions, oldest first. A turn that had no session was erased under its own id. */
export async function readErasures(database: Database, sessions: readonly string[]): Promise<Redaction[]> {
  if (sessions.length === 0) return []
  return readEvents(database, "type = 'redaction' AND subject IN {sessions:Array(String)}", { sessions })
}

/** The latest time before which any of these runs removed what they name. */
export function latestCutOff(expiries: readonly Redaction[], action?: Redaction['action']): number {
  return expiries
    .filter((expiry) => !action || expiry.action === action)
    .reduce((latest, { details }) => Math.max(latest, Date.parse(String(details.received_before))), 0)
}

/** The last entry that any of these runs was allowed to empty. */
export function expiredThrough(expiries: readonly Redaction[]): number {
  return expiries
    .filter(({ action }) => action === 'expire_metadata')
    .reduce((last, { details }) => Math.max(last, Number(details.through_sequence)), 0)
}
