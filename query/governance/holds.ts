import { z } from 'zod'
import type { AdminEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { readAdminEvents } from '../ledger/events.ts'

export const holdSchema = z
  .object({
    id: z.string(),
    session_id: z.string().nullable(),
    user: z.string().nullable(),
    resource_id: z.string().nullable(),
    case_id: z.string().nullable(),
    reason: z.string(),
    placed_by: z.string(),
    placed_at: z.string(),
  })
  .meta({ id: 'Hold' })
export type Hold = z.infer<typeof holdSchema>

export const PLACE_HOLD = 'place_hold'
export const RELEASE_HOLD = 'release_hold'
export const CARRY_OVER_HOLD = 'carry_over_hold'
/** Says that a hold goes on covering a session which new evidence has taken out of its reach. */
export const KEEP_UNDER_HOLD = 'keep_under_hold'

/** A hold, with the event that says so. */
export interface PlacedHold {
  hold: Hold
  event: AdminEvent
}

/** The holds in force, newest first. They are stored nowhere but in the ledger, so none can be lifted without an event. */
export async function readHolds(database: Database): Promise<PlacedHold[]> {
  const inForce = new Map<string, PlacedHold>()
  for (const event of await readAdminEvents(database, [PLACE_HOLD, CARRY_OVER_HOLD, RELEASE_HOLD])) {
    const hold = holdIn(event)
    if (event.action === RELEASE_HOLD) inForce.delete(hold.id)
    else inForce.set(hold.id, { hold, event })
  }
  return [...inForce.values()].reverse()
}

function holdIn({ session_id, details, actor, time }: AdminEvent): Hold {
  return {
    id: String(details.hold_id),
    session_id,
    user: details.user?.toString() ?? null,
    resource_id: details.resource_id?.toString() ?? null,
    case_id: details.case_id?.toString() ?? null,
    reason: String(details.reason),
    placed_by: String(details.placed_by ?? actor?.name),
    placed_at: String(details.placed_at ?? time),
  }
}
