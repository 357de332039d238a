import { z } from 'zod'
import type { Database } from '../../core/store/database.ts'
import { readCollection, writeState } from '../../core/store/state.ts'
import { readSpellings } from '../identity/directory.ts'
import { EVENT_TURN } from '../ledger/hashes.ts'
import { namedKeys } from '../sessions/repository.ts'
import type { SessionSummary } from '../sessions/summary.ts'

export const holdSchema = z
  .object({
    id: z.string(),
    session_id: z.string().nullable(),
    user: z.string().nullable(),
    reason: z.string(),
    placed_by: z.string(),
    placed_at: z.string(),
  })
  .meta({ id: 'Hold' })
export type Hold = z.infer<typeof holdSchema>

export function saveHold(database: Database, id: string, hold: Hold | null): Promise<void> {
  return writeState(database, [{ collection: 'hold', id, version: hold ? 1 : 2, value: hold }])
}

export async function readHolds(database: Database): Promise<Hold[]> {
  return [...(await readCollection<Hold>(database, 'hold')).values()].sort((a, b) =>
    b.placed_at.localeCompare(a.placed_at),
  )
}

/** What the current holds cover. A hold on a user covers every session that any evidence ties to that user. */
export type Held = {
  heldSessions: string[]
  /** Turn ids, for matching the records and events that are filed under no session. */
  heldTurns: string[]
  heldUsers: string[]
}

export const RECORD_IS_HELD = `(session_id IN {heldSessions:Array(String)} OR session_id = '' AND turn_id IN {heldTurns:Array(String)})`
export const ENTRY_IS_HELD = `(session_id IN {heldSessions:Array(String)} OR session_id = '' AND ${EVENT_TURN} IN {heldTurns:Array(String)})`

export async function readHeld(database: Database, holds: Hold[]): Promise<Held> {
  if (holds.length === 0) return { heldSessions: [], heldTurns: [], heldUsers: [] }
  const named = holds.flatMap(({ session_id }) => session_id ?? [])
  const heldUsers: string[] = []
  for (const { user } of holds) if (user) heldUsers.push(...(await readSpellings(database, user)))
  const sessions = await database.query<{ session_id: string; adopted_turns: string[] }>(
    `SELECT session_id, adopted_turns FROM sessions FINAL
     WHERE session_id IN {named:Array(String)} OR hasAny(adopted_turns, {named:Array(String)})
        OR hasAny(named_keys, {heldUsers:Array(String)})`,
    { named, heldUsers },
  )
  const userField = (name: string): string => `lower(JSONExtractString(event, 'attribution', 'user', '${name}'))`
  const loose =
    heldUsers.length === 0
      ? []
      : await database.query<{ turn: string }>(
          `SELECT DISTINCT ${EVENT_TURN} AS turn FROM ledger
     PREWHERE session_id = ''
     WHERE hasAny([${userField('id')}, ${userField('email')}], {heldUsers:Array(String)})`,
          { heldUsers },
        )
  return {
    heldSessions: [...named, ...sessions.map(({ session_id }) => session_id)],
    // A turn without a session is held by giving its turn id in place of a session id.
    heldTurns: [...named, ...sessions.flatMap(({ adopted_turns }) => adopted_turns), ...loose.map(({ turn }) => turn)],
    heldUsers,
  }
}

/** The holds that cover a session. They include holds placed on one of its turns before that turn had a session. */
export async function holdsCovering(database: Database, summary: SessionSummary): Promise<Hold[]> {
  const [ids, keysNamed] = [[summary.session_id, ...summary.adopted_turns], namedKeys(summary)]
  const covering: Hold[] = []
  for (const hold of await readHolds(database)) {
    const spellings = hold.user ? await readSpellings(database, hold.user) : []
    if (ids.includes(hold.session_id ?? '') || spellings.some((key) => keysNamed.includes(key))) covering.push(hold)
  }
  return covering
}
