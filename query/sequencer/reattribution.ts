import type { Clock } from '../../core/clock.ts'
import { type Database, deleteRows } from '../../core/store/database.ts'
import { readKeyKinds } from '../identity/identity-log.ts'
import { finishJobs, type PendingJob, readDueJobs, sessionsAffected } from '../identity/reattribution-jobs.ts'
import { deriveSessions } from '../sessions/derive.ts'
import { OpenSession } from '../sessions/open-session.ts'
import { readCurrentSummaries } from './batch-context.ts'

const SESSIONS_AT_ONCE = 250

/** Works through the sessions that late evidence bears on, a few at a time, so that arrivals are not held up. */
export class Reattribution {
  readonly #database: Database
  readonly #clock: Clock
  #jobs: PendingJob[] = []
  #waiting: string[] = []

  constructor(database: Database, clock: Clock) {
    this.#database = database
    this.#clock = clock
  }

  /**
   * Passes the next few sessions to `decide`, and returns whether more remain. Jobs are marked finished only after
   * their last session, so a crash cannot lose one. `end` is the ledger's last entry.
   */
  async step(end: number, decide: (sessions: OpenSession[]) => Promise<void>): Promise<boolean> {
    if (this.#jobs.length === 0) {
      this.#jobs = await readDueJobs(this.#database, this.#clock())
      if (this.#jobs.length === 0) return false
      this.#waiting = await sessionsAffected(this.#database, this.#jobs)
    }
    const ids = this.#waiting.splice(0, SESSIONS_AT_ONCE)
    if (ids.length > 0) await decide(await this.#open(ids, end))
    if (this.#waiting.length === 0) await finishJobs(this.#database, this.#jobs.splice(0))
    return this.#waiting.length > 0
  }

  async #open(ids: string[], end: number): Promise<OpenSession[]> {
    const database = this.#database
    // New sightings leave a session's records as they are, so its summary will do, unless they can match a request id.
    if (this.#jobs.every(({ kind }) => kind === 'sightings') && !(await readKeyKinds(database)).has('request')) {
      const summaries = await readCurrentSummaries(database, ids)
      return [...summaries.values()].map((summary) => Object.assign(new OpenSession(summary), { hasNewEvidence: true }))
    }
    const sessions = await deriveSessions(database, ids)
    // A new row could never replace one whose version lies beyond the end of the ledger.
    await deleteRows(
      database,
      'sessions',
      'session_id IN {gone:Array(String)} OR session_id IN {ids:Array(String)} AND version > {end:UInt64}',
      { gone: ids.filter((id) => !sessions.has(id)), ids, end },
    )
    return [...sessions.values()]
  }
}
