import type { Actor, Details } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { changesWithContent, withKeys } from '../records/changes.ts'
import type { RecordAddress } from '../records/stored-records.ts'
import type { ErasureDraft, Reach } from './erasure.ts'
import { Protection } from './protection.ts'

export interface ChangeErasure {
  /** At most one page of `changesWithContent`, since the event lists them. */
  changes: RecordAddress[]
  actor: Actor | null
  reason: string
  details: Details
}

/** The event names no session, because it leaves the rest of each session that made one of the changes as it is. */
export function changeErasure({ changes, actor, reason, details }: ChangeErasure): ErasureDraft {
  return { type: 'redaction', action: 'erase_content', actor, reason, details: { ...details, ...listing(changes) } }
}

/**
 * Decides such an erasure at its place in the ledger, whose last entry is `through`. Returns undefined if a hold forbids
 * it, or if nothing is left to erase, so that asking twice gives one event.
 */
export async function decideChangeErasure(
  database: Database,
  request: ErasureDraft,
  through: number,
): Promise<ErasureDraft | undefined> {
  const { change_sessions: sessions = [], turns } = request.details as Reach
  const changes: RecordAddress[] = []
  for await (const page of changesWithContent(database, withKeys(sessions, turns))) changes.push(...page)
  if (changes.length === 0 || (await (await Protection.read(database)).heldAmong(changes)).size > 0) return undefined
  const reach: Reach = { ...listing(changes), records: changes.length, through_sequence: through }
  return { ...request, details: { ...request.details, ...reach } }
}

function listing(changes: RecordAddress[]): Required<Pick<Reach, 'turns' | 'change_sessions'>> {
  return {
    turns: changes.map(({ turn_id }) => turn_id),
    change_sessions: [...new Set(changes.flatMap(({ session_id }) => session_id || []))],
  }
}
