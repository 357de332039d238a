import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { KEEP_UNDER_HOLD } from './holds.ts'
import { Protection } from './protection.ts'
import { hasLostTies, readListedTies, tiesOf } from './ties.ts'

/**
 * New evidence can give a session to somebody else, or move it out of a case's period. That must not lift a hold, so
 * these events tie each such session to the holds that covered it. Call this before the summaries are saved.
 */
export async function keepUnderHolds(database: Database, summaries: SessionSummary[]): Promise<OwnEventDraft[]> {
  const listed = await readListedTies(
    database,
    summaries.map(({ session_id }) => session_id),
  )
  const loosened = summaries.flatMap((summary) => {
    const before = listed.get(summary.session_id)
    return before && hasLostTies(before, tiesOf(summary)) ? { summary, before } : []
  })
  if (loosened.length === 0) return []
  const protection = await Protection.read(database)
  return loosened.flatMap(({ summary, before }) => {
    const remaining = protection.holdsOn(summary)
    const { session_id } = summary
    return protection
      .holdsOn(summary, [before])
      .filter((hold) => !remaining.includes(hold))
      .map(({ id }) => ({ type: 'admin', action: KEEP_UNDER_HOLD, actor: null, session_id, details: { hold_id: id } }))
  })
}
