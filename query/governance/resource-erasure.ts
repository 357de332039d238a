import type { Actor } from '../../core/model/event.ts'
import { randomHex } from '../../core/random.ts'
import { type Database, hasRows } from '../../core/store/database.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { Problem } from '../problem.ts'
import { atAddresses, changeField, changesWithContent, HAS_CONTENT, ofResource } from '../records/changes.ts'
import { changeErasure } from './change-erasure.ts'
import type { Hold } from './holds.ts'
import { Protection } from './protection.ts'

/** Counts the changes to a resource and to all that it holds. Throws for an id that cannot be held or erased this way. */
export async function requireResource(database: Database, id: string): Promise<number> {
  const { sql, parameters } = ofResource(id)
  const [found] = await database.query<{ changes: number; of_session: number }>(
    `SELECT uniqExact(sequence) AS changes, countIf(${changeField('kind')} = 'session') AS of_session
     FROM records WHERE ${sql}`,
    parameters,
  )
  if (!found?.changes) throw new Problem(404, 'No change to a resource with this id has been recorded.')
  if (found.of_session > 0) throw new Problem(400, 'This is the id of a session; give it as session_id.')
  return found.changes
}

/** Erases the paths and texts of a resource and of all that it holds, and returns how many changes that covers. */
export async function eraseResource(
  database: Database,
  record: Recorder,
  { resource_id, reason, actor }: { resource_id: string; reason: string; actor: Actor },
): Promise<number> {
  const covered = await requireResource(database, resource_id)
  const itsChanges = ofResource(resource_id)
  const protection = await Protection.read(database)
  refuseFor(await protection.resourceHoldsOn(itsChanges))
  for await (const changes of changesWithContent(database, itsChanges))
    refuseFor([...(await protection.heldAmong(changes)).values()].flat())

  const details = { request_id: randomHex(), resource_id }
  for await (const changes of changesWithContent(database, itsChanges)) {
    // The sequencer checks the holds once more, and erases before it publishes the event.
    await record(changeErasure({ changes, actor, reason, details }), 'numbered')
    const { sql, parameters } = atAddresses(changes)
    if (await hasRows(database, 'records', `${sql} AND ${HAS_CONTENT}`, parameters))
      throw new Problem(409, 'A hold covers changes that this erasure would remove.')
  }
  return covered
}

function refuseFor([hold]: Hold[]): void {
  if (hold) throw new Problem(409, `The hold ${hold.id} covers changes to this resource.`)
}
