import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { hasRows } from '../../core/store/database.ts'
import { readTurnSessions } from '../records/turn-sessions.ts'
import { decideChangeErasure } from './change-erasure.ts'
import { coveredBy, type ErasureDraft, type Reach } from './erasure.ts'
import { holdsCovering, Protection } from './protection.ts'

export function isErasure(draft: OwnEventDraft): draft is ErasureDraft {
  return draft.type === 'redaction' && draft.action === 'erase_content'
}

/**
 * Decides a requested erasure at its place in the ledger, whose last entry is `through`. It then covers every record
 * before it, and no hold can slip in between the decision and the event. Returns undefined if a hold forbids it.
 */
export async function decideErasure(
  database: Database,
  request: ErasureDraft,
  through: number,
): Promise<ErasureDraft | undefined> {
  if ((request.details as Reach).change_sessions) return decideChangeErasure(database, request, through)
  const id = request.session_id ?? ''
  const requestedTurns = (request.details as Reach).turns
  // Another session may have adopted a turn of which this one also has records.
  if ((await holdsCovering(database, id, ...requestedTurns)).length > 0) return undefined
  const isSession = await hasRows(database, 'records', 'session_id = {id:String}', { id })
  // A turn that was requested by its own id may belong to a session by now.
  const adopter = isSession ? undefined : (await readTurnSessions(database, [id])).get(id)
  const turn_id = adopter ? id : (request.turn_id ?? null)
  const alsoTurns = !isSession ? [id] : turn_id === null ? ((await readAdoptedTurns(database, [id])).get(id) ?? []) : []
  const turns = [...new Set([...requestedTurns, ...alsoTurns])]
  const erasure = {
    ...request,
    session_id: adopter ?? id,
    turn_id,
    details: { ...request.details, through_sequence: through, turns },
  }
  const [condition, parameters] = coveredBy(erasure)
  const protection = await Protection.read(database)
  if ((await protection.resourceHoldsOn({ sql: condition, parameters })).length > 0) return undefined
  const [counted] = await database.query<{ records: number }>(
    `SELECT uniqExact(sequence) AS records FROM records WHERE ${condition}`,
    parameters,
  )
  return { ...erasure, details: { ...erasure.details, records: counted?.records ?? 0 } }
}

/** By session, the turns that it has adopted. */
export async function readAdoptedTurns(database: Database, ids: string[]): Promise<Map<string, string[]>> {
  const rows = await database.query<{ turn_id: string }>(
    `SELECT DISTINCT turn_id FROM records
     WHERE session_id = '' AND turn_id GLOBAL IN (SELECT turn_id FROM records WHERE session_id IN {ids:Array(String)})`,
    { ids },
  )
  const turns = rows.map((row) => row.turn_id)
  const adopters = await readTurnSessions(database, turns)
  return new Map(ids.map((id) => [id, turns.filter((turn) => adopters.get(turn) === id)]))
}
