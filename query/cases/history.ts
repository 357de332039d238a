import type { AdminEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import type { HistoryItem } from '../sessions/reviews.ts'
import { CASE_ACTIONS, type Case } from './case.ts'

/** Notes are stored as comments, under this in place of a session's id. */
export const notesOwner = (caseId: string): string => `case:${caseId}`

export interface Note {
  id: string
  salt: string
  text: string
}

/** The ids of the notes that were erased. The ledger's order settles a race: an erasure under a hold counts for nothing. */
export function erasedNotesOf({ events }: Case): Set<string> {
  const [holds, erased] = [new Set<unknown>(), new Set<string>()]
  for (const { action, details } of events) {
    if (action === 'place_hold') holds.add(details.hold_id)
    if (action === 'release_hold') holds.delete(details.hold_id)
    if (action === CASE_ACTIONS.eraseNote && holds.size === 0) erased.add(String(details.note_id))
  }
  return erased
}

export function readNotes(database: Database, found: Case): Promise<Note[]> {
  const erased = erasedNotesOf(found)
  const ids = found.events
    .flatMap(({ details }) => details.comment_id?.toString() ?? [])
    .filter((id) => !erased.has(id))
  return database.query(
    'SELECT DISTINCT id, salt, text FROM comments WHERE session_id = {owner:String} AND id IN {ids:Array(String)} ORDER BY id',
    { owner: notesOwner(found.id), ids },
  )
}

/** What people have done to a case, oldest first. Sessions that were added together are one item, with their `count`. */
export function historyOf(events: readonly AdminEvent[], notes: readonly Note[], withContent: boolean): HistoryItem[] {
  const texts = new Map(notes.map(({ id, text }) => [id, text]))
  function noteOf(id: unknown): HistoryItem['comment'] {
    const text = texts.get(String(id))
    if (text === undefined) return { text: null, status: 'erased' }
    return withContent ? { text, status: 'present' } : { text: null, status: 'withheld' }
  }
  return events
    .filter(({ details }) => !details.continued)
    .map(({ id: event_id, time, action, actor, details }) => {
      const comment = action === CASE_ACTIONS.note ? noteOf(details.comment_id) : null
      return { event_id, time, action, by: actor?.name ?? null, details, comment }
    })
}
