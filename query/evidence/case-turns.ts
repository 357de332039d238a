import { isSameVerdict } from '../../core/model/attribution.ts'
import type { RecordEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import type { Members } from '../cases/members.ts'
import { readEvents } from '../ledger/events.ts'
import { statedVerdict } from '../sessions/derive.ts'
import type { SessionSummary } from '../sessions/summary.ts'

/** A case's turns that have no session, candidates included, oldest first. */
export async function listCaseTurns(
  database: Database,
  members: Members,
): Promise<{ id: string; isMember: boolean }[]> {
  const turns = []
  for await (const { summary, membership } of members.loneTurns(database))
    turns.push({ id: summary.session_id, started: summary.started, isMember: membership !== 'candidate' })
  return turns.sort((a, b) => a.started - b.started)
}

/**
 * Those of these turns whose user the ledger's first `size` entries prove. No event announces later evidence about a
 * turn that has no session, so only its last record can.
 */
export async function findProvable(
  database: Database,
  turns: SessionSummary[],
  size: number,
): Promise<SessionSummary[]> {
  if (turns.length === 0) return []
  const events = await readEvents<RecordEvent>(database, 'sequence IN {sequences:Array(UInt64)}', {
    sequences: turns.map(({ last_sequence }) => last_sequence).filter((sequence) => sequence <= size),
  })
  // A sender can give a session the id of a turn, and their entries could then not be told apart.
  const namesakes = await database.query<{ session_id: string }>(
    'SELECT DISTINCT session_id FROM records WHERE session_id IN {ids:Array(String)}',
    { ids: turns.map(({ session_id }) => session_id) },
  )
  return turns.filter(({ session_id, last_sequence, attribution }) => {
    const last = events.find(({ sequence }) => sequence === last_sequence)
    const isStated = last && isSameVerdict(statedVerdict(last, attribution.level === 'verified'), attribution)
    return isStated && !namesakes.some((row) => row.session_id === session_id)
  })
}
