import type { Clock } from '../../core/clock.ts'
import type { Database } from '../../core/store/database.ts'
import { readKeyKinds } from '../identity/identity-log.ts'
import { finishJobs, type PendingJob, readDueJobs, sessionsAffected } from '../identity/reattribution-jobs.ts'
import { readRecords, readSessionRecords } from '../records/stored-records.ts'
import { readSummaries } from '../sessions/repository.ts'
import { OpenSession, requestIdOf, type SessionSummary, summarise } from '../sessions/summary.ts'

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
   * their last session, so a crash cannot lose one.
   */
  async step(decide: (sessions: OpenSession[]) => Promise<void>): Promise<boolean> {
    if (this.#jobs.length === 0) {
      this.#jobs = await readDueJobs(this.#database, this.#clock())
      if (this.#jobs.length === 0) return false
      this.#waiting = await sessionsAffected(this.#database, this.#jobs)
    }
    const ids = this.#waiting.splice(0, SESSIONS_AT_ONCE)
    if (ids.length > 0) await decide(await this.#open(ids))
    if (this.#waiting.length === 0) await finishJobs(this.#database, this.#jobs.splice(0))
    return this.#waiting.length > 0
  }

  /**
   * Rebuilds a summary from the records that retention has left. Decisions such as attribution and review are kept,
   * even if the records behind them are gone.
   */
  async #recount(summary: SessionSummary): Promise<OpenSession> {
    const { session_id, adopted_turns, case_file, attribution, announced, review, watch } = summary
    const records = await readSessionRecords(this.#database, session_id, adopted_turns)
    if (records.length === 0) return new OpenSession(summary)
    return new OpenSession({
      ...summarise(session_id, records, adopted_turns).summary,
      case_file,
      attribution,
      announced,
      review,
      watch,
    })
  }

  async #open(ids: string[]): Promise<OpenSession[]> {
    const sessions = new Map<string, OpenSession>()
    for (const [id, summary] of await readSummaries(this.#database, ids)) sessions.set(id, new OpenSession(summary))
    if (this.#jobs.some(({ kind }) => kind === 'expiry')) {
      for (const [id, { summary }] of sessions) sessions.set(id, await this.#recount(summary))
    }
    for (const session of sessions.values()) session.hasNewEvidence = true
    if (!(await readKeyKinds(this.#database)).has('request')) return [...sessions.values()]

    const adopters = new Map(
      [...sessions].flatMap(([id, { summary }]) => summary.adopted_turns.map((turn) => [turn, id])),
    )
    const condition = `session_id IN {ids:Array(String)} OR (session_id = '' AND turn_id IN {turns:Array(String)})`
    for (const record of await readRecords(this.#database, condition, { ids, turns: [...adopters.keys()] })) {
      const { session_id, turn_id } = record.address
      sessions.get(session_id || (adopters.get(turn_id) ?? ''))?.requestIds.push(...requestIdOf(record))
    }
    return [...sessions.values()]
  }
}
