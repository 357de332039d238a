import { MINUTE, rfc3339 } from '../../core/clock.ts'
import { verdictOf } from '../../core/model/attribution.ts'
import type { Actor } from '../../core/model/event.ts'
import type { User } from '../../core/model/user.ts'
import { userKeys } from '../../core/model/user-names.ts'
import { randomHex } from '../../core/random.ts'
import type { Database } from '../../core/store/database.ts'
import { ownKeysOf, type Person, readPeople } from '../identity/person.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { readErasures } from '../ledger/redactions.ts'
import { deriveSessions } from '../sessions/derive.ts'
import { allLoneTurns, readLoneTurns } from '../sessions/lone-turns.ts'
import { namedKeys } from '../sessions/session-row.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import type { ErasureDraft } from './erasure.ts'
import { readListedSessions, readLoneEventsOf } from './held.ts'
import type { Hold } from './holds.ts'
import { type LeftReason, NEVER_ERASED, type PersonErasure, WHY_LEFT } from './person-erasure-report.ts'
import { Protection } from './protection.ts'

/** The sequencer takes other work between two such pages. */
const ERASED_AT_ONCE = 200

export interface PersonErasureRequest {
  user: string
  reason: string
  actor: Actor
  isDryRun: boolean
}

/**
 * Erases the sessions that are attributed to a person, and yields its progress from 0 to 1. It stores no plan: asking
 * again finds what still has content.
 */
export async function* erasePerson(
  database: Database,
  record: Recorder,
  request: PersonErasureRequest,
): AsyncGenerator<number, PersonErasure> {
  const { user, isDryRun } = request
  const [person] = (await readPeople(database, [user])) as [Person]
  const { keys } = person
  const namesThem = (summary: SessionSummary): boolean => namedKeys(summary).some((key) => keys.includes(key))
  const found = new Set([...(await readListedSessions(database, keys)), ...(await readLoneEventsOf(database, keys))])
  for await (const turns of allLoneTurns(database)) {
    for (const { session_id } of turns.filter(namesThem)) found.add(session_id)
    yield 0
  }
  const ids = [...found]
  const [report, requestId] = [emptyReport(request), randomHex()]
  const leave = (summary: SessionSummary, reason: LeftReason, holds: Hold[] = []): number =>
    report.left.push({ ...itemOf(summary), reason, hold_ids: holds.map(({ id }) => id), description: WHY_LEFT[reason] })
  const readHoldsOn = async (summaries: SessionSummary[]): Promise<Map<SessionSummary, Hold[]>> =>
    summaries.length === 0 ? new Map() : (await Protection.read(database)).holdsAgainstErasing(summaries)

  for (let at = 0; at < ids.length; at += ERASED_AT_ONCE) {
    const derived = await deriveOwners(database, ids.slice(at, at + ERASED_AT_ONCE))
    const named = derived.filter(namesThem)
    const withContent = await findContent(database, named)
    const theirs: SessionSummary[] = []
    for (const summary of named) {
      const doubt = doubtAbout(summary, person)
      if (!withContent.has(summary)) report.already_erased += Number(!doubt)
      else if (doubt) leave(summary, doubt)
      else theirs.push(summary)
    }
    const held = await readHoldsOn(theirs)
    for (const [summary, holds] of held) leave(summary, 'held', holds)
    const due = theirs.filter((summary) => !held.has(summary))
    const done = isDryRun ? due : await eraseSessions(database, record, due, request, requestId)
    report.erased.push(...done.map(itemOf))
    const refused = due.filter((summary) => !done.includes(summary))
    const heldSince = await readHoldsOn(refused)
    for (const summary of refused) leave(summary, 'held', heldSince.get(summary))
    yield Math.min(1, (at + ERASED_AT_ONCE) / ids.length)
  }
  for (const list of [report.erased, report.left]) list.sort((a, b) => a.started_at.localeCompare(b.started_at))
  const isUnknown = report.erased.length + report.left.length + report.already_erased === 0
  return {
    ...report,
    records: report.erased.reduce((sum, { records }) => sum + records, 0),
    warning: isUnknown ? 'No session names this person; check the spelling.' : person.warning,
  }
}

function emptyReport({ user, isDryRun: dry_run }: PersonErasureRequest): PersonErasure {
  return {
    user,
    dry_run,
    erased: [],
    records: 0,
    already_erased: 0,
    left: [],
    never_erased: NEVER_ERASED,
    warning: null,
  }
}

function itemOf({ session_id, started, attribution, counts }: SessionSummary): PersonErasure['erased'][number] {
  return { session_id, started_at: rfc3339(started), level: attribution.level, records: counts.records }
}

function doubtAbout({ attribution: { user, candidates } }: SessionSummary, person: Person): LeftReason | undefined {
  const fits = (other: User, keys: string[]): boolean => userKeys(other).some((key) => keys.includes(key))
  if (!user) return 'candidate'
  if (fits(user, ownKeysOf(person))) return undefined
  const possible = [user, ...candidates.map((candidate) => candidate.user)]
  return possible.some((other) => fits(other, person.keys)) ? 'candidate' : 'other_user'
}

/** The sessions, and the turns without a session, that have these ids, made afresh. */
async function deriveOwners(database: Database, ids: string[]): Promise<SessionSummary[]> {
  const sessions = await deriveSessions(database, ids)
  const turns = ids.filter((id) => !sessions.has(id))
  return [...[...sessions.values()].map(({ summary }) => summary), ...(await readLoneTurns(database, turns))]
}

/** Those that still have content or a comment. */
async function findContent(database: Database, summaries: SessionSummary[]): Promise<Set<SessionSummary>> {
  const ownersOf = ({ session_id, adopted_turns }: SessionSummary): string[] => [session_id, ...adopted_turns]
  const rows = await database.query<{ owner: string }>(
    `SELECT DISTINCT if(session_id = '', turn_id, session_id) AS owner FROM records
     WHERE (session_id IN {owners:Array(String)} OR session_id = '' AND turn_id IN {owners:Array(String)})
       AND content_status = 'present'
     UNION ALL
     SELECT DISTINCT session_id AS owner FROM comments WHERE session_id IN {owners:Array(String)}`,
    { owners: summaries.flatMap(ownersOf) },
  )
  const found = new Set(rows.map(({ owner }) => owner))
  return new Set(summaries.filter((summary) => ownersOf(summary).some((owner) => found.has(owner))))
}

/** Returns those that were erased. The sequencer checks the holds once more, and drops an erasure that one forbids. */
async function eraseSessions(
  database: Database,
  record: Recorder,
  summaries: SessionSummary[],
  { user, reason, actor }: PersonErasureRequest,
  request_id: string,
): Promise<SessionSummary[]> {
  const drafts = summaries.map(
    ({ session_id, started, ended, attribution }): ErasureDraft => ({
      type: 'redaction',
      action: 'erase_content',
      session_id,
      turn_id: null,
      actor,
      reason,
      attribution: verdictOf(attribution),
      details: { request_id, user, turns: [], sent_from: rfc3339(started), sent_through: rfc3339(ended) },
    }),
  )
  // Events are numbered in order, so it is enough to wait for the last.
  await Promise.all(
    drafts.map((draft) => (draft === drafts.at(-1) ? record(draft, 'numbered', MINUTE) : record(draft))),
  )
  const erasures = await readErasures(
    database,
    summaries.map(({ session_id }) => session_id),
  )
  const done = new Set(erasures.flatMap((one) => (one.details.request_id === request_id ? one.session_id : [])))
  return summaries.filter(({ session_id }) => done.has(session_id))
}
