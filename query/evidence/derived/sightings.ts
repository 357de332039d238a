import { isDeepStrictEqual } from 'node:util'
import type { OwnEvent } from '../../../core/model/event.ts'
import { randomHex } from '../../../core/random.ts'
import { type Database, deleteRows } from '../../../core/store/database.ts'
import { parseObject } from '../../../core/text/parse-object.ts'
import { sightingsOfCall } from '../../identity/bootstrap-calls.ts'
import { addSightings, keysOfSighting, type Sighting } from '../../identity/identity-log.ts'
import { scheduleReattribution } from '../../identity/reattribution-jobs.ts'
import { readEvents } from '../../ledger/events.ts'
import { latestCutOff, readExpiries } from '../../ledger/redactions.ts'
import type { Check } from '../check.ts'
import { type Difference, reconcile } from './reconcile.ts'

const PAGE = 2000

type Call = Extract<OwnEvent, { type: 'bootstrap' }>
type SightingDifference = Difference & { sighting: Sighting }

/** The identity log's rows for calls to /bootstrap are copies of events. Imported rows have no such original. */
export const sightingsCheck: Check<number> = {
  weight: 0.3,
  async step(context, after = 0) {
    const { database, size } = context
    const calls = await readEvents<Call>(
      database,
      "type = 'bootstrap' AND sequence > {after:UInt64} AND sequence <= {size:UInt64}",
      { after, size },
      PAGE,
    )
    await reconcile<SightingDifference>(context, {
      find: () => find(database, calls),
      async correct(differences) {
        const [id, sightings] = [randomHex(), differences.map(({ sighting }) => sighting)]
        await deleteRows(database, 'identity_log', 'id IN {ids:Array(String)}', { ids: sightings.map((one) => one.id) })
        await addSightings(database, sightings, id)
        await scheduleReattribution(database, { kind: 'sightings', id, due: 0 })
      },
    })
    return { next: calls.length < PAGE ? undefined : calls.at(-1)?.sequence, share: after / size }
  },
}

async function find(database: Database, calls: Call[]): Promise<SightingDifference[]> {
  const expected = calls.flatMap((call) =>
    sightingsOfCall(call, call.id, Date.parse(call.time)).map((sighting) => ({ sighting, sequence: call.sequence })),
  )
  if (expected.length === 0) return []
  const rows = await database.query<{ key: string; id: string; entry: string }>(
    `SELECT DISTINCT key, id, entry FROM identity_log
     WHERE key IN {keys:Array(String)} AND time_ms IN {times:Array(Int64)} AND id IN {ids:Array(String)}`,
    {
      keys: [...new Set(expected.flatMap(({ sighting }) => keysOfSighting(sighting)))],
      times: expected.map(({ sighting }) => sighting.time),
      ids: expected.map(({ sighting }) => sighting.id),
    },
  )
  const stored = new Map(rows.map(({ key, id, entry }) => [`${key}/${id}`, parseObject(entry)]))
  const cutOff = latestCutOff(await readExpiries(database), 'expire_metadata')
  return expected
    .filter(({ sighting }) => sighting.time >= cutOff)
    .filter(({ sighting }) =>
      keysOfSighting(sighting).some((key) => !isDeepStrictEqual(stored.get(`${key}/${sighting.id}`), sighting)),
    )
    .map((found) => ({
      ...found,
      kind: 'altered',
      description: `The identity log does not have the bootstrap call of entry ${found.sequence} as the ledger does.`,
    }))
}
