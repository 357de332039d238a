import type { Database, Parameters } from '../../core/store/database.ts'
import type { Match } from '../identity/case-file.ts'
import { EVENT_TURN } from '../ledger/hashes.ts'
import { CHANGE_IS_HELD, type Covered, type HeldPeople, type Protection, SESSIONS_AT_ONCE } from './protection.ts'

/** All that holds keep from retention, as parameters for SQL. */
export type Held = {
  heldSessions: string[]
  /** For records and events that are filed under no session. */
  heldTurns: string[]
  heldUsers: string[]
  heldResources: string[]
  /** The ids of the holds' own events, and of the bootstrap calls that held sessions cite. */
  heldEvents: string[]
  /** The keys and times of the identity log's rows that held sessions cite. */
  citedKeys: string[]
  citedTimes: number[]
}

/** For any table whose rows are filed under a session and a turn. */
export const OWNER_IS_HELD = `(session_id IN {heldSessions:Array(String)} OR session_id = '' AND turn_id IN {heldTurns:Array(String)})`
export const RECORD_IS_HELD = `(${OWNER_IS_HELD} OR ${CHANGE_IS_HELD})`
export const ENTRY_IS_HELD = `(session_id IN {heldSessions:Array(String)} OR session_id = '' AND ${EVENT_TURN} IN {heldTurns:Array(String)}
  OR type = 'resource_change'
    AND hasAny([JSONExtractString(event, 'resource_id'), JSONExtractString(event, 'parent_id')], {heldResources:Array(String)})
  OR type IN ('admin', 'bootstrap') AND JSONExtractString(event, 'id') IN {heldEvents:Array(String)})`

/** What is kept for the sake of one session. */
type Kept = Omit<Held, 'heldUsers' | 'heldResources'>

/** The records that are about to lose something. */
export interface Due {
  condition: string
  parameters: Parameters
}

/**
 * Lists what is held. The list of sessions says where to look for a held user. With `due`, every session that has such
 * records is examined too, so that a wrong list of sessions cannot cost a held one anything.
 */
export async function readHeld(database: Database, protection: Protection, due?: Due): Promise<Held> {
  const heldUsers = protection.userKeys
  const covered = new Map<string, Kept>()
  async function examine(ids: string[]): Promise<void> {
    const unknown = ids.filter((id) => !covered.has(id))
    for (let at = 0; at < unknown.length; at += SESSIONS_AT_ONCE) {
      for (const found of await protection.coveredAmong(unknown.slice(at, at + SESSIONS_AT_ONCE)))
        covered.set(found.summary.session_id, keptFor(found))
    }
  }
  await examine([...protection.namedIds, ...(await readListedSessions(database, heldUsers))])
  if (due && heldUsers.length > 0) for await (const ids of ownersOf(database, due)) await examine(ids)

  const all = [...covered.values()]
  const ofUsers: string[][] = []
  for (const people of protection.people) ofUsers.push(await readLoneEventsOf(database, people.keys, people))
  return {
    heldSessions: [...new Set([...protection.namedIds, ...all.flatMap((kept) => kept.heldSessions)])],
    heldTurns: [...new Set([...protection.namedIds, ...all.flatMap((kept) => kept.heldTurns), ...ofUsers.flat()])],
    heldUsers,
    heldResources: protection.resourceIds,
    heldEvents: [
      ...new Set([...protection.placed.map(({ event }) => event.id), ...all.flatMap((kept) => kept.heldEvents)]),
    ],
    citedKeys: all.flatMap((kept) => kept.citedKeys),
    citedTimes: all.flatMap((kept) => kept.citedTimes),
  }
}

/** The sessions that the list of sessions ties to any of these users. */
export async function readListedSessions(database: Database, users: string[]): Promise<string[]> {
  if (users.length === 0) return []
  const rows = await database.query<{ session_id: string }>(
    'SELECT session_id FROM sessions FINAL WHERE hasAny(named_keys, {users:Array(String)})',
    { users },
  )
  return rows.map((row) => row.session_id)
}

function keptFor({ summary, isLoneTurn }: Covered): Kept {
  const { session_id, adopted_turns, case_file } = summary
  const callOf = ({ log, origin }: Match): string[] =>
    log === 'bootstrap' && origin ? [origin.replace('event ', '')] : []
  return {
    heldSessions: isLoneTurn ? [] : [session_id],
    heldTurns: isLoneTurn ? [session_id] : adopted_turns,
    heldEvents: [...case_file.signals.tokens.map((token) => token.bootstrap_id), ...case_file.matches.flatMap(callOf)],
    citedKeys: case_file.matches.map(({ by, value }) => `${by}:${value}`),
    citedTimes: case_file.matches.map(({ time }) => time),
  }
}

/** The sessions, and the turns without a session, that have such records. */
async function* ownersOf(database: Database, { condition, parameters }: Due): AsyncGenerator<string[]> {
  const owners = [
    ['session_id', "session_id != ''"],
    ['turn_id', "session_id = ''"],
  ]
  for (const [column, filing] of owners) {
    for (let after: string | undefined = ''; after !== undefined; ) {
      const rows: { owner: string }[] = await database.query(
        `SELECT DISTINCT ${column} AS owner FROM records
         WHERE ${filing} AND ${column} > {after:String} AND (${condition})
         ORDER BY owner LIMIT ${20 * SESSIONS_AT_ONCE}`,
        { ...parameters, after },
      )
      yield rows.map((row) => row.owner)
      after = rows.at(-1)?.owner
    }
  }
}

/** Events outside any session that are about these users, such as their bootstrap calls. Each goes by its turn or id. */
export async function readLoneEventsOf(
  database: Database,
  users: string[],
  period?: Omit<HeldPeople, 'keys'>,
): Promise<string[]> {
  if (users.length === 0) return []
  const userField = (name: string): string => `lower(JSONExtractString(event, 'attribution', 'user', '${name}'))`
  const rows = await database.query<{ turn: string }>(
    `SELECT DISTINCT ${EVENT_TURN} AS turn FROM ledger
     PREWHERE session_id = ''
     WHERE hasAny([${userField('id')}, ${userField('email')}], {users:Array(String)})
       ${period?.from ? "AND JSONExtractString(event, 'time') >= {from:String}" : ''}
       ${period?.to ? "AND JSONExtractString(event, 'time') < {to:String}" : ''}`,
    { users, from: period?.from ?? '', to: period?.to ?? '' },
  )
  return rows.map((row) => row.turn)
}
