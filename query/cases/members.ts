import type { Database } from '../../core/store/database.ts'
import { ownKeysOf, type Person, readPeople } from '../identity/person.ts'
import { Problem } from '../problem.ts'
import type { Condition } from '../records/text-match.ts'
import type { SessionFilter } from '../sessions/filter.ts'
import { allLoneTurns } from '../sessions/lone-turns.ts'
import { lookUpKeys } from '../sessions/session-row.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { type Case, isInPeriod, periodOf } from './case.ts'
import { requireCase } from './repository.ts'

/** Why a case lists a session. A `candidate` session is listed apart, because it may be somebody else's. */
export type Membership = 'added' | 'person' | 'candidate'

/** Which sessions a case has. The rule is written twice: for one session that was made afresh, and for the list. */
export class Members {
  readonly people: Person[]
  readonly #case: Case
  /** The spellings that are known now, and those that were recorded, so that forgetting one cannot narrow the case. */
  readonly #keys: string[]
  /** Those that no outsider shares. */
  readonly #ownKeys: string[]

  private constructor(found: Case, people: Person[]) {
    const [own, shared] = [people.flatMap(ownKeysOf), people.flatMap(({ sharedKeys }) => sharedKeys)]
    this.people = people
    this.#case = found
    this.#ownKeys = [...new Set([...own, ...found.scope.userKeys.filter((key) => !shared.includes(key))])]
    this.#keys = [...new Set([...this.#ownKeys, ...shared])]
  }

  static async read(database: Database, found: Case): Promise<Members> {
    return new Members(found, await readPeople(database, found.scope.users))
  }

  membershipOf(summary: SessionSummary): Membership | null {
    const { added, removed, scope } = this.#case
    if (added.has(summary.session_id)) return 'added'
    if (removed.has(summary.session_id) || !isInPeriod(scope, summary)) return null
    const { user_keys, candidate_keys } = lookUpKeys(summary)
    if (user_keys.some((key) => this.#ownKeys.includes(key)) && summary.attribution.level !== 'conflict')
      return 'person'
    return [...user_keys, ...candidate_keys].some((key) => this.#keys.includes(key)) ? 'candidate' : null
  }

  /** Its turns that have no session, in the order of their ids. They are in a case only by its people and period. */
  async *loneTurns(
    database: Database,
    after?: string,
  ): AsyncGenerator<{ summary: SessionSummary; membership: Membership }> {
    if (this.people.length === 0) return
    for await (const turns of allLoneTurns(database, after)) {
      for (const summary of turns) {
        const membership = this.membershipOf(summary)
        // An id that was added is a session's, even if a turn has it too.
        if (membership && membership !== 'added') yield { summary, membership }
      }
    }
  }

  /** Conditions on the table `sessions`. */
  get conditions(): Record<'sessions' | 'candidates', Condition> {
    const { added, removed, scope } = this.#case
    const { from: caseFrom, to: caseTo } = periodOf(scope)
    const parameters = {
      caseKeys: this.#keys,
      caseOwnKeys: this.#ownKeys,
      caseAdded: [...added],
      caseRemoved: [...removed],
      caseFrom,
      caseTo,
    }
    const isAdded = 'session_id IN {caseAdded:Array(String)}'
    const mayFit = `session_id NOT IN {caseRemoved:Array(String)}
      AND ended_ms >= {caseFrom:Int64} AND started_ms < {caseTo:Int64}`
    const isTheirs = "hasAny(user_keys, {caseOwnKeys:Array(String)}) AND level != 'conflict'"
    const namesOne = 'hasAny(arrayConcat(user_keys, candidate_keys), {caseKeys:Array(String)})'
    return {
      sessions: { sql: `(${isAdded} OR ${mayFit} AND ${isTheirs})`, parameters },
      candidates: { sql: `(NOT (${isAdded}) AND ${mayFit} AND ${namesOne} AND NOT (${isTheirs}))`, parameters },
    }
  }

  async count(database: Database): Promise<{ sessions: number; candidates: number }> {
    const { sessions, candidates } = this.conditions
    const [counts] = await database.query<{ sessions: number; candidates: number }>(
      `SELECT countIf(${sessions.sql}) AS sessions, countIf(${candidates.sql}) AS candidates FROM sessions FINAL`,
      sessions.parameters,
    )
    return counts ?? { sessions: 0, candidates: 0 }
  }
}

/** Adds to a filter the condition for the case that it names. A case leaves none of its sessions out as housekeeping. */
export async function withinCase(
  database: Database,
  filter: SessionFilter & { case?: string; case_candidates?: boolean },
): Promise<SessionFilter> {
  if (filter.case_candidates && !filter.case) throw new Problem(400, 'Give case with case_candidates.')
  if (filter.case === undefined) return filter
  const { conditions } = await Members.read(database, await requireCase(database, filter.case))
  return { ...filter, include_routine: true, within: conditions[filter.case_candidates ? 'candidates' : 'sessions'] }
}
