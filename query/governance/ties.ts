import type { User } from '../../core/model/user.ts'
import { userKeys } from '../../core/model/user-names.ts'
import type { Database } from '../../core/store/database.ts'
import { usersIn } from '../identity/case-file.ts'
import { EVENT_TURN, MATCHES_CHECKSUM } from '../ledger/hashes.ts'
import { namedKeys } from '../sessions/session-row.ts'
import type { SessionSummary } from '../sessions/summary.ts'

/** What brings a session under a hold on a user or a case: whom the evidence names, and when it took place. */
export interface Ties {
  named: string[]
  started: number
  ended: number
}

/** A session, or a turn that has no session. */
export interface Subject {
  summary: SessionSummary
  isLoneTurn: boolean
}

export function tiesOf(summary: SessionSummary): Ties {
  return { named: namedKeys(summary), started: summary.started, ended: summary.ended }
}

export function hasLostTies(before: Ties, after: Ties): boolean {
  const isShorter = after.started > before.started || after.ended < before.ended
  return isShorter || before.named.some((key) => !after.named.includes(key))
}

/** For each subject, ties that it may have lost without a `keep_under_hold` event saying so. */
export async function readFormerTies(database: Database, subjects: Subject[]): Promise<Ties[][]> {
  const turnsOf = ({ summary, isLoneTurn }: Subject): string[] =>
    isLoneTurn ? [summary.session_id] : summary.adopted_turns
  const listed = await readListedTies(
    database,
    subjects.map(({ summary }) => summary.session_id),
  )
  const announced = await readAnnouncedTies(database, subjects.flatMap(turnsOf))
  return subjects.map((subject) => {
    const { session_id, case_file, started, ended } = subject.summary
    // A turn without a session has no row in `sessions` to show whom it named before. So everybody in its evidence
    // counts, even where stronger evidence now names somebody else.
    const before = subject.isLoneTurn
      ? { named: usersIn(case_file).flatMap(userKeys), started, ended }
      : listed.get(session_id)
    return [before ?? [], ...turnsOf(subject).map((turn) => announced.get(turn) ?? [])].flat()
  })
}

/** By session, its ties as the list of sessions has them. New evidence reaches the list a moment after it is stored. */
export async function readListedTies(database: Database, ids: string[]): Promise<Map<string, Ties>> {
  if (ids.length === 0) return new Map()
  const rows = await database.query<Ties & { session_id: string }>(
    `SELECT session_id, named_keys AS named, started_ms AS started, ended_ms AS ended FROM sessions FINAL
     PREWHERE session_id IN {ids:Array(String)}`,
    { ids },
  )
  return new Map(rows.map(({ session_id, ...ties }) => [session_id, ties]))
}

/** By turn, the users whom the feed named for its records while they had no session. */
async function readAnnouncedTies(database: Database, turns: string[]): Promise<Map<string, Ties[]>> {
  const byTurn = new Map<string, Ties[]>()
  if (turns.length === 0) return byTurn
  const rows = await database.query<{ turn: string; user: string; first: string; last: string }>(
    `SELECT ${EVENT_TURN} AS turn, JSONExtractRaw(event, 'attribution', 'user') AS user,
            min(JSONExtractString(event, 'time')) AS first, max(JSONExtractString(event, 'time')) AS last
     FROM ledger
     WHERE sequence GLOBAL IN (SELECT sequence FROM records WHERE session_id = '' AND turn_id IN {turns:Array(String)})
       AND startsWith(user, '{') AND ${MATCHES_CHECKSUM}
     GROUP BY turn, user`,
    { turns },
  )
  for (const { turn, user, first, last } of rows) {
    const ties = { named: userKeys(JSON.parse(user) as User), started: Date.parse(first), ended: Date.parse(last) }
    byTurn.set(turn, [...(byTurn.get(turn) ?? []), ties])
  }
  return byTurn
}
