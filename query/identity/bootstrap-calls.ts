import type { BootstrapCall } from '../../core/model/event.ts'
import { surfaceOf } from '../../core/model/office-app.ts'
import { randomHex } from '../../core/random.ts'
import type { Database } from '../../core/store/database.ts'
import type { Arrival } from '../ledger/inbox.ts'
import { addSightings, type Sighting } from './identity-log.ts'
import { scheduleReattribution } from './reattribution-jobs.ts'

/** Empty unless the call was accepted. `id` and `time` are those of its event. */
export function sightingsOfCall(call: BootstrapCall, id: string, time: number): Sighting[] {
  const { user, upn, client_address: address, app } = call
  if (!user) return []
  const keys = { address, surface: surfaceOf(app), session_id: null, bootstrap_id: id, request_ids: [] }
  return [{ id, log: 'bootstrap', origin: `event ${id}`, time, identity: { ...user, upn, entra: true }, ...keys }]
}

/** Enters the accepted calls among the arrivals in the identity log. Doing so again after a crash is harmless. */
export async function noteBootstrapCalls(database: Database, arrivals: Arrival[]): Promise<void> {
  const sightings = arrivals.flatMap((arrival) =>
    'event' in arrival && arrival.event.type === 'bootstrap'
      ? sightingsOfCall(arrival.event, arrival.key, arrival.receivedAt)
      : [],
  )
  if (sightings.length === 0) return
  const id = randomHex()
  await scheduleReattribution(database, { kind: 'sightings', id, due: 0 })
  await addSightings(database, sightings, id)
}
