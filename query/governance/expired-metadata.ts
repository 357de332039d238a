import { randomHex } from '../../core/random.ts'
import { type Database, deleteRows, hasRows } from '../../core/store/database.ts'
import { scheduleReattribution } from '../identity/reattribution-jobs.ts'
import { readExpiryMark, saveExpiryMark } from '../ledger/bounds.ts'
import { EVENT_TURN, MATCHES_CHECKSUM } from '../ledger/hashes.ts'
import { expiredThrough, readExpiries } from '../ledger/redactions.ts'
import { type Held, OWNER_IS_HELD } from './held.ts'

/**
 * Deletes the rows that belong to emptied ledger entries. It follows the ledger rather than the holds, so that a run
 * which was cut short ends as it began, whatever holds have come or gone since.
 */
export async function finishExpiry(database: Database): Promise<void> {
  const { sequence, done } = await readExpiryMark(database)
  if (done || sequence > expiredThrough(await readExpiries(database))) return
  // A hold on a resource keeps a change without the rest of its session, so each change that is left stands for itself.
  const left = await database.query<{ session_id: string; turn: string; is_change: number }>(
    `SELECT DISTINCT session_id, type = 'resource_change' AS is_change,
            if(session_id = '' OR is_change, ${EVENT_TURN}, '') AS turn
     FROM ledger
     WHERE sequence <= {sequence:UInt64} AND (record_hash != '' OR type = 'finding') AND ${MATCHES_CHECKSUM}`,
    { sequence },
  )
  const owners = left.filter(({ is_change }) => !is_change)
  const kept = {
    through: sequence,
    heldSessions: owners.flatMap(({ session_id }) => session_id || []),
    heldTurns: owners.flatMap(({ turn }) => turn || []),
  }
  const isDue = `sequence <= {through:UInt64} AND NOT ${OWNER_IS_HELD}`
  const changes = left.flatMap(({ is_change, turn }) => (is_change ? turn : []))
  await deleteRows(database, 'records', `${isDue} AND turn_id NOT IN {changes:Array(String)}`, { ...kept, changes })
  await deleteRows(database, 'findings', isDue, kept)
  const living = { through: sequence, sessions: [...new Set(left.flatMap(({ session_id }) => session_id || []))] }
  const isEnded = (column: string): string =>
    `${column} <= {through:UInt64} AND session_id NOT IN {sessions:Array(String)}`
  await deleteRows(database, 'sessions', isEnded('last_sequence'), living)
  await deleteRows(database, 'session_index', isEnded('first_sequence'), living)
  await scheduleReattribution(database, { kind: 'expiry', id: randomHex(), due: 0, through: sequence })
  await saveExpiryMark(database, { sequence, done: true })
}

/** An old row of the identity logs. */
export interface CitedSighting {
  id: string
  /** The import that brought it. */
  intake: string
}

/** The sightings from before `before` that held sessions cite as evidence. */
export function readSightingsCitedBy(database: Database, held: Held, before: number): Promise<CitedSighting[]> {
  return database.query(
    `SELECT DISTINCT id, intake FROM identity_log
     WHERE key IN {citedKeys:Array(String)} AND time_ms < {before:Int64}
       AND (key, time_ms) IN (SELECT arrayJoin(arrayZip({citedKeys:Array(String)}, {citedTimes:Array(Int64)})))`,
    { citedKeys: held.citedKeys, citedTimes: held.citedTimes, before },
  )
}

/**
 * Deletes old sightings, except those of held users and those that a remaining session cites. Without its evidence a
 * session would lose its user, or one of two candidates would pass for the only one.
 */
export async function expireSightings(database: Database, held: Held, before: number): Promise<void> {
  const isOld = 'time_ms < {before:Int64} AND person NOT IN {heldUsers:Array(String)}'
  const parameters = { before, heldUsers: held.heldUsers }
  if (!(await hasRows(database, 'identity_log', isOld, parameters))) return
  const cited = await database.query<{ id: string }>(
    `SELECT DISTINCT id FROM identity_log
     WHERE ${isOld} AND (key, time_ms) IN (
       SELECT concat(JSONExtractString(one, 'by'), ':', JSONExtractString(one, 'value')), JSONExtractInt(one, 'time')
       FROM sessions FINAL
       ARRAY JOIN JSONExtractArrayRaw(summary, 'case_file', 'matches') AS one
     )`,
    parameters,
  )
  const kept = [...cited, ...(await readSightingsCitedBy(database, held, before))].map(({ id }) => id)
  await deleteRows(database, 'identity_log', `${isOld} AND id NOT IN {kept:Array(String)}`, { ...parameters, kept })
}
