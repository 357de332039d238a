import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { readTurnSessions } from '../records/turn-sessions.ts'
import { coveredBy, type ErasureDraft, isJoint } from './erasure.ts'
import { isErasure, readAdoptedTurns } from './erasure-request.ts'
import { Protection } from './protection.ts'

// Erasing a person asks for an ordinary erasure of each of their sessions. Each would be a batch of its own and rewrite
// the same files again, so those that were asked for together are decided and carried out together.

export function belongsWith(first: ErasureDraft, other: OwnEventDraft): other is ErasureDraft {
  return isErasure(other) && isJoint(other) && other.details.request_id === first.details.request_id
}

/** For whole sessions, and turns without a session, that are all different: those erasures that no hold forbids. */
export async function decideJointly(
  database: Database,
  requests: ErasureDraft[],
  through: number,
): Promise<(ErasureDraft | undefined)[]> {
  const ids = requests.map(({ session_id }) => session_id ?? '')
  const protection = await Protection.read(database)
  const held = new Set((await protection.coveredAmong(ids)).map(({ summary }) => summary.session_id))
  const adopted = await readAdoptedTurns(database, ids)
  const counts = await countRecords(database, ids, [...ids, ...[...adopted.values()].flat()], through)
  const adopters = await readTurnSessions(database, ids)

  async function decide(request: ErasureDraft): Promise<ErasureDraft | undefined> {
    const id = request.session_id ?? ''
    const own = counts.inSessions.get(id) ?? 0
    // A turn that a session has adopted meanwhile may be somebody else's now.
    if (held.has(id) || (own === 0 && adopters.has(id))) return undefined
    const turns = own > 0 ? (adopted.get(id) ?? []) : [id]
    const records = turns.reduce((sum, turn) => sum + (counts.inTurns.get(turn) ?? 0), own)
    const erasure = { ...request, details: { ...request.details, through_sequence: through, turns, records } }
    const [sql, parameters] = coveredBy({ ...erasure, session_id: id, turn_id: null })
    return (await protection.resourceHoldsOn({ sql, parameters })).length > 0 ? undefined : erasure
  }
  const decided = []
  for (const request of requests) decided.push(await decide(request))
  return decided
}

async function countRecords(
  database: Database,
  sessions: string[],
  turns: string[],
  through: number,
): Promise<Record<'inSessions' | 'inTurns', Map<string, number>>> {
  const rows = await database.query<{ session_id: string; turn: string; records: number }>(
    `SELECT session_id, if(session_id = '', turn_id, '') AS turn, uniqExact(sequence) AS records FROM records
     WHERE (session_id IN {sessions:Array(String)} OR session_id = '' AND turn_id IN {turns:Array(String)})
       AND sequence <= {through:UInt64}
     GROUP BY session_id, turn`,
    { sessions, turns, through },
  )
  return {
    inSessions: new Map(rows.map((row) => [row.session_id, row.records])),
    inTurns: new Map(rows.map((row) => [row.turn, row.records])),
  }
}
