import type { Database } from '../../core/store/database.ts'
import { IS_CHANGE } from '../records/changes.ts'
import { readTurnSessions } from '../records/turn-sessions.ts'
import { deriveLoneTurns } from './derive.ts'
import type { SessionSummary } from './summary.ts'

// A lone turn is one that no session has taken in. No table says whose it is, and the ledger has only what was known
// when it arrived, so the only way to find a person's is to make each afresh.

const TURNS_AT_ONCE = 200

/** Those of these turns that are lone, each as a session of its own, in the order given. */
export async function readLoneTurns(database: Database, turns: string[]): Promise<SessionSummary[]> {
  const adopters = await readTurnSessions(database, turns)
  const lone = turns.filter((turn) => !adopters.has(turn))
  const byId = new Map((await deriveLoneTurns(database, lone)).map(({ summary }) => [summary.session_id, summary]))
  return lone.flatMap((turn) => byId.get(turn) ?? [])
}

/** Every lone turn whose id comes after this one, a few at a time and in the order of their ids. */
export async function* allLoneTurns(database: Database, from = ''): AsyncGenerator<SessionSummary[]> {
  for (let after: string | undefined = from; after !== undefined; ) {
    const rows: { turn_id: string }[] = await database.query(
      `SELECT DISTINCT turn_id FROM records
       WHERE session_id = '' AND turn_id > {after:String} AND NOT (${IS_CHANGE})
       ORDER BY turn_id LIMIT ${TURNS_AT_ONCE}`,
      { after },
    )
    const turns = rows.map((row) => row.turn_id)
    yield await readLoneTurns(database, turns)
    after = turns[TURNS_AT_ONCE - 1]
  }
}
