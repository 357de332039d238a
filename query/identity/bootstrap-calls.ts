import { surfaceOf } from '../../core/model/office-app.ts'
import type { Database } from '../../core/store/database.ts'
import type { Arrival, InboxRange } from '../ledger/inbox.ts'
import { addSightings, type Sighting } from './identity-log.ts'
import { scheduleReattribution } from './reattribution-jobs.ts'

/** Adds the accepted bootstrap calls among the arrivals to the identity log. It is safe to repeat after a crash. */
export async function noteBootstrapCalls(database: Database, range: InboxRange, arrivals: Arrival[]): Promise<void> {
  const sightings = arrivals.flatMap((arrival): Sighting[] => {
    if (!('event' in arrival) || arrival.event.type !== 'bootstrap') return []
    const { user, upn, client_address: address, app } = arrival.event
    if (!user) return []
    const keys = { address, surface: surfaceOf(app), session_id: null, bootstrap_id: arrival.key, request_ids: [] }
    const identity = { ...user, upn, entra: true }
    return [
      {
        id: arrival.key,
        log: 'bootstrap',
        origin: `event ${arrival.key}`,
        time: arrival.receivedAt,
        identity,
        ...keys,
      },
    ]
  })
  if (sightings.length === 0) return
  const id = `${range.stream}/${range.after}`
  await scheduleReattribution(database, { kind: 'sightings', id, due: 0 })
  await addSightings(database, sightings, id)
}
