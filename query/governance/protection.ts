import { userKeys } from '../../core/model/user-names.ts'
import type { Database } from '../../core/store/database.ts'
import { type CaseScope, isInPeriod, reachSince } from '../cases/case.ts'
import { readCases, readPeopleKeys } from '../cases/repository.ts'
import { readDirectory, typedUser } from '../identity/directory.ts'
import { readAdminEvents } from '../ledger/events.ts'
import { atAddresses, CHANGED_RESOURCES, IS_CHANGE } from '../records/changes.ts'
import { IN_SESSION, type RecordAddress } from '../records/stored-records.ts'
import type { Condition } from '../records/text-match.ts'
import { readTurnSessions } from '../records/turn-sessions.ts'
import { deriveLoneTurns, deriveSessions } from '../sessions/derive.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { type Hold, KEEP_UNDER_HOLD, type PlacedHold, readHolds } from './holds.ts'
import { readFormerTies, type Subject, type Ties, tiesOf } from './ties.ts'

export const SESSIONS_AT_ONCE = 500

/** The changes to held resources, as a condition on the table `records`. */
export const CHANGE_IS_HELD = `notEmpty({heldResources:Array(String)}) AND ${IS_CHANGE}
  AND hasAny(${CHANGED_RESOURCES}, {heldResources:Array(String)})`

export interface Covered extends Subject {
  holds: Hold[]
}

/** People whose sessions a hold covers, and for which period. */
export type HeldPeople = Pick<CaseScope, 'from' | 'to'> & { keys: string[] }

/**
 * The one place that decides whether something may be removed. Erasure and retention both ask it. It reads the holds
 * from the ledger and makes each session afresh from its records, so no cache can lift a hold.
 */
export class Protection {
  readonly placed: PlacedHold[]
  readonly #database: Database
  readonly #byId = new Map<string, Hold[]>()
  readonly #byUserKey = new Map<string, Hold[]>()
  readonly #byResource = new Map<string, Hold[]>()
  readonly #byCase: (HeldPeople & { hold: Hold })[] = []

  private constructor(database: Database, placed: PlacedHold[]) {
    this.#database = database
    this.placed = placed
  }

  static async read(database: Database): Promise<Protection> {
    const protection = new Protection(database, await readHolds(database))
    const users = protection.placed.flatMap(({ hold }) => (hold.user ? typedUser(hold.user) : []))
    const directory = await readDirectory(database, users)
    for (const { hold, event } of protection.placed) {
      if (hold.session_id) addTo(protection.#byId, hold.session_id, hold)
      if (hold.resource_id) addTo(protection.#byResource, hold.resource_id, hold)
      if (!hold.user) continue
      const user = typedUser(hold.user)
      // The event has the spellings that were known then, so that forgetting one cannot narrow the hold.
      const recorded = Array.isArray(event.details.user_keys) ? event.details.user_keys : []
      for (const key of new Set([...userKeys(user), ...recorded, ...directory.spellings(user)]))
        addTo(protection.#byUserKey, key, hold)
    }
    await protection.#addCases()
    await protection.#addKeptSessions()
    return protection
  }

  async #addKeptSessions(): Promise<void> {
    if (this.userKeys.length === 0) return
    const holds = new Map(this.placed.map(({ hold }) => [hold.id, hold]))
    for (const { session_id, details } of await readAdminEvents(this.#database, [KEEP_UNDER_HOLD])) {
      const hold = holds.get(String(details.hold_id))
      if (hold && session_id) addTo(this.#byId, session_id, hold)
    }
  }

  /** A hold keeps all that its case has reached since it was placed, so narrowing the case lifts nothing. */
  async #addCases(): Promise<void> {
    for (const found of await readCases(this.#database, this.caseIds)) {
      for (const { hold, event } of this.placed.filter(({ hold }) => hold.case_id === found.id)) {
        const { scopes, sessions } = reachSince(found, event.sequence)
        for (const id of sessions) addTo(this.#byId, id, hold)
        for (const scope of scopes.filter(({ users }) => users.length > 0))
          this.#byCase.push({ hold, from: scope.from, to: scope.to, keys: await readPeopleKeys(this.#database, scope) })
      }
    }
  }

  /** The cases that holds name. */
  get caseIds(): string[] {
    return this.placed.flatMap(({ hold }) => hold.case_id ?? [])
  }

  get people(): HeldPeople[] {
    return [{ keys: [...this.#byUserKey.keys()], from: null, to: null }, ...this.#byCase]
  }

  /** The sessions and turns that holds name. */
  get namedIds(): string[] {
    return [...this.#byId.keys()]
  }

  /** Every spelling of every held user, the people of held cases included. */
  get userKeys(): string[] {
    return [...new Set(this.people.flatMap(({ keys }) => keys))]
  }

  /** The resources that holds name. */
  get resourceIds(): string[] {
    return [...this.#byResource.keys()]
  }

  /**
   * A hold on a turn covers the session that adopted it. One on a user covers all that any evidence ties to them, and one
   * on a case does the same for its people within its period. `former` adds ties that the session no longer has.
   */
  holdsOn(summary: SessionSummary, former: Ties[] = []): Hold[] {
    const byId = [summary.session_id, ...summary.adopted_turns].flatMap((id) => this.#byId.get(id) ?? [])
    const byPeople = [tiesOf(summary), ...former].flatMap((ties) => [
      ...ties.named.flatMap((key) => this.#byUserKey.get(key) ?? []),
      ...this.#byCase
        .filter((one) => isInPeriod(one, ties) && ties.named.some((key) => one.keys.includes(key)))
        .map(({ hold }) => hold),
    ])
    return [...new Set([...byId, ...byPeople])]
  }

  /** For those of these sessions that may not be erased, the holds on them and on the resources that they changed. */
  async holdsAgainstErasing(summaries: SessionSummary[]): Promise<Map<SessionSummary, Hold[]>> {
    const covered = await this.coveredAmong(summaries.map(({ session_id }) => session_id))
    const held = new Map<SessionSummary, Hold[]>()
    for (const summary of summaries) {
      const { session_id: session, adopted_turns } = summary
      const parameters = { session, adoptedTurns: [session, ...adopted_turns] }
      const holds = [
        ...covered.flatMap((one) => (one.summary.session_id === session ? one.holds : [])),
        ...(await this.resourceHoldsOn({ sql: IN_SESSION, parameters })),
      ]
      if (holds.length > 0) held.set(summary, holds)
    }
    return held
  }

  /** What holds cover of these sessions and turns. The id of a turn that has been adopted stands for its session. */
  async coveredAmong(ids: readonly string[]): Promise<Covered[]> {
    if (this.placed.length === 0) return []
    const sessions = await deriveSessions(this.#database, ids)
    const turns = ids.filter((id) => !sessions.has(id))
    const adopters = await readTurnSessions(this.#database, turns)
    const adopting = await deriveSessions(this.#database, [...new Set(adopters.values())])
    const lone = await deriveLoneTurns(
      this.#database,
      ids.filter((id) => !adopters.has(id)),
    )
    const found = [
      ...[...new Map([...sessions, ...adopting]).values()].map(({ summary }) => ({ summary, isLoneTurn: false })),
      ...lone.map(({ summary }) => ({ summary, isLoneTurn: true })),
    ]
    const former = this.userKeys.length > 0 ? await readFormerTies(this.#database, found) : []
    return found
      .map((one, index) => ({ ...one, holds: this.holdsOn(one.summary, former[index]) }))
      .filter(({ holds }) => holds.length > 0)
  }

  /** The holds on resources that cover any of these records. */
  async resourceHoldsOn({ sql, parameters }: Condition): Promise<Hold[]> {
    if (this.#byResource.size === 0) return []
    const rows = await this.#database.query<{ id: string }>(
      `SELECT DISTINCT arrayJoin(arrayIntersect(${CHANGED_RESOURCES}, {heldResources:Array(String)})) AS id
       FROM records WHERE (${sql}) AND ${CHANGE_IS_HELD}`,
      { ...parameters, heldResources: this.resourceIds },
    )
    return rows.flatMap(({ id }) => this.#byResource.get(id) ?? [])
  }

  /** By key, the held ones of these changes. A hold covers a change by its resource, or by the session that made it. */
  async heldAmong(changes: readonly RecordAddress[]): Promise<Map<string, Hold[]>> {
    if (this.placed.length === 0) return new Map()
    const { sql, parameters } = atAddresses(changes)
    const rows = await this.#database.query<{ turn_id: string; owner: string; resources: string[] }>(
      `SELECT turn_id, if(session_id = '', turn_id, session_id) AS owner, ${CHANGED_RESOURCES} AS resources
       FROM records WHERE ${sql}`,
      parameters,
    )
    // Making sessions afresh is slow, and needless if all the holds are on resources.
    const owners = this.#byId.size + this.userKeys.length > 0 ? [...new Set(rows.map(({ owner }) => owner))] : []
    const byOwner = new Map<string, Hold[]>()
    for (let at = 0; at < owners.length; at += SESSIONS_AT_ONCE) {
      for (const { summary, holds } of await this.coveredAmong(owners.slice(at, at + SESSIONS_AT_ONCE)))
        byOwner.set(summary.session_id, holds)
    }
    const held = new Map<string, Hold[]>()
    for (const { turn_id, owner, resources } of rows) {
      const holds = [...resources.flatMap((id) => this.#byResource.get(id) ?? []), ...(byOwner.get(owner) ?? [])]
      if (holds.length > 0) held.set(turn_id, holds)
    }
    return held
  }
}

/** The holds that forbid removing anything from these sessions or turns. */
export async function holdsCovering(database: Database, ...ids: string[]): Promise<Hold[]> {
  const covered = await (await Protection.read(database)).coveredAmong([...new Set(ids)])
  return [...new Set(covered.flatMap(({ holds }) => holds))]
}

function addTo(map: Map<string, Hold[]>, key: string, hold: Hold): void {
  map.set(key, [...(map.get(key) ?? []), hold])
}
