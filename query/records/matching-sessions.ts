import type { Database } from '../../core/store/database.ts'
import type { Condition } from './text-match.ts'

/** Up to this many matches are looked up by id. For more, reading the whole list of sessions is cheaper. */
const FEW = 2000

/** Turns a condition on records into one on sessions. */
export function sessionsWith({ sql, parameters }: Condition): Condition {
  return {
    sql: `(session_id IN (SELECT session_id FROM records WHERE ${sql})
           OR arrayExists(turn -> turn IN (SELECT turn_id FROM records WHERE session_id = '' AND ${sql}), adopted_turns))`,
    parameters,
  }
}

/**
 * Like `sessionsWith`, but runs the search first and lists the sessions by id if there are few. `name` prefixes the
 * parameters, so that several such conditions can share one query.
 */
export async function findSessionsWith(database: Database, condition: Condition, name: string): Promise<Condition> {
  const found = await database.query<{ session_id: string; turn: string }>(
    `SELECT DISTINCT session_id, if(session_id = '', turn_id, '') AS turn FROM records
     WHERE ${condition.sql}
     LIMIT ${FEW + 1}
     SETTINGS max_execution_time = 55`,
    condition.parameters,
  )
  if (found.length > FEW) return sessionsWith(condition)
  const sessions = found.flatMap(({ session_id }) => session_id || [])
  const turns = found.flatMap(({ turn }) => turn || [])
  const adopted = turns.length > 0 ? `OR arrayExists(turn -> turn IN {${name}Turns:Array(String)}, adopted_turns)` : ''
  return {
    sql: `(session_id IN {${name}Sessions:Array(String)} ${adopted})`,
    parameters: { [`${name}Sessions`]: sessions, [`${name}Turns`]: turns },
  }
}
