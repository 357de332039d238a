import type { Database } from '../../core/store/database.ts'
import { readCollection, writeState } from '../../core/store/state.ts'
import { sessionsWith } from '../records/matching-sessions.ts'
import { MAX_CANDIDATES, NEIGHBOURHOOD, WINDOW } from './identity-log.ts'

/**
 * A request to decide attribution again, because evidence arrived after the sessions it may bear on. The sequencer runs
 * each job and then deletes it.
 */
export type ReattributionJob = { id: string; due: number } & (
  | { kind: 'sightings' }
  /** Retention has removed entries up to `through`, so the summaries of the sessions that had any must be rebuilt. */
  | { kind: 'expiry'; through: number }
  | { kind: 'revocation'; user_keys: string[] | null; since: number }
  /** These sessions' summaries differ from what their records and the ledger give. */
  | { kind: 'sessions'; sessions: string[] }
)

const COLLECTION = 'attribution-news'

/** Schedules a job. Using the same id with a higher `round` makes it run again, even if it has already finished. */
export function scheduleReattribution(database: Database, job: ReattributionJob, round = 1): Promise<void> {
  return writeState(database, [{ collection: COLLECTION, id: job.id, version: 2 * round, value: { ...job, round } }])
}

export type PendingJob = ReattributionJob & { round: number }

export async function readJobs(database: Database): Promise<PendingJob[]> {
  return [...(await readCollection<PendingJob>(database, COLLECTION)).values()]
}

export async function readDueJobs(database: Database, now: number): Promise<PendingJob[]> {
  return (await readJobs(database)).filter(({ due }) => due <= now)
}

export function finishJobs(database: Database, jobs: PendingJob[]): Promise<void> {
  return writeState(
    database,
    jobs.map(({ id, round }) => ({ collection: COLLECTION, id, version: 2 * round + 1, value: null })),
  )
}

/**
 * The sessions whose attribution the jobs may change, oldest first. Including too many is harmless and only costs time.
 */
export async function sessionsAffected(database: Database, jobs: ReattributionJob[]): Promise<string[]> {
  const found: { session_id: string }[][] = []
  const intakes = jobs.filter(({ kind }) => kind === 'sightings').map(({ id }) => id)
  if (intakes.length > 0) found.push(await sessionsSighted(database, intakes))
  for (const job of jobs) {
    if (job.kind === 'sessions') found.push(job.sessions.map((session_id) => ({ session_id })))
    if (job.kind === 'expiry') {
      found.push(
        await database.query('SELECT session_id FROM sessions FINAL WHERE first_sequence <= {through:UInt64}', {
          through: job.through,
        }),
      )
    }
    if (job.kind !== 'revocation') continue
    found.push(
      await database.query(
        `SELECT DISTINCT session_id FROM sessions
         WHERE toUnixTimestamp64Milli(last_received_at) >= {since:Int64}
           AND (empty({keys:Array(String)}) OR hasAny(named_keys, {keys:Array(String)}))`,
        { since: job.since, keys: job.user_keys ?? [] },
      ),
    )
  }
  return [...new Set(found.flat().map((row) => row.session_id))]
}

async function sessionsSighted(database: Database, intakes: string[]): Promise<{ session_id: string }[]> {
  const rowsOf = (kind: string): string =>
    `FROM identity_log WHERE key > '${kind}:' AND key < '${kind};' AND intake IN {intakes:Array(String)}`
  const valuesOf = (kind: string): string => `(SELECT substring(key, ${kind.length + 2}) ${rowsOf(kind)})`
  const [range] = await database.query<{ first: number; last: number; requests: number }>(
    `SELECT min(time_ms) AS first, max(time_ms) AS last, (SELECT count() ${rowsOf('request')}) AS requests
     ${rowsOf('address')}`,
    { intakes },
  )
  const within = ({ before, after }: typeof WINDOW): string =>
    `toUnixTimestamp64Milli(last_received_at) >= {first:Int64} - ${after}
     AND toUnixTimestamp64Milli(first_received_at) <= {last:Int64} + ${before}`
  // A model call's request id is among its record's step keys, as a checksum.
  const requested = `step_key IN (SELECT CRC32(concat('model_call=', *)) FROM ${valuesOf('request')})`
  // A newly learned identity changes how everybody resolves who shares an id or an address with it.
  const relatedPeople = `SELECT key FROM people WHERE identity IN (
    SELECT identity FROM people WHERE key IN (SELECT key FROM people WHERE intake IN {intakes:Array(String)}))`
  // A session that already lists as many candidates as it can learns nothing from one more neighbour.
  const hasRoom = `length(candidate_keys) < ${2 * MAX_CANDIDATES}`
  const byRequest = `OR ${sessionsWith({ sql: `arrayExists(step_key -> ${requested}, step_keys)`, parameters: {} }).sql}`
  return database.query(
    `SELECT session_id FROM sessions
     WHERE session_id IN ${valuesOf('session')}
        OR arrayExists(id -> id IN ${valuesOf('bootstrap')}, bootstrap_ids)
        OR ((${within(WINDOW)} OR ${hasRoom} AND ${within(NEIGHBOURHOOD)})
            AND arrayExists(address -> address IN ${valuesOf('address')}, addresses))
        OR arrayExists(person -> person IN (${relatedPeople}), named_keys)
        ${range?.requests ? byRequest : ''}
     GROUP BY session_id
     ORDER BY min(first_received_at)`,
    { intakes, first: range?.first ?? 0, last: range?.last ?? 0 },
  )
}
