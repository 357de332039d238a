import { rfc3339 } from '../../core/clock.ts'
import { type OwnEvent, SEVERITIES } from '../../core/model/event.ts'
import { RECORD_TYPES } from '../../core/model/facts.ts'
import type { Database } from '../../core/store/database.ts'
import { DECISION_ACTIONS } from '../findings/repository.ts'
import { readFeedBounds } from '../ledger/bounds.ts'
import { detail } from '../ledger/events.ts'
import { EVENT_TURN, MATCHES_CHECKSUM } from '../ledger/hashes.ts'
import { QUEUE_ACTION, QUEUE_REASONS } from '../sessions/queuing.ts'
import { REVIEW_ACTION } from '../sessions/reviews.ts'
import { type LedgerRange, rangeOfPeriod } from './ledger-range.ts'
import { readPolicies } from './policy.ts'
import type { SupervisionReport as Report } from './report-schema.ts'

const IN_RANGE = 'sequence > {after:UInt64} AND sequence <= {through:UInt64}'
const ACTOR = ['name', 'kind', 'id']
  .map((field) => `JSONExtractString(event, 'actor', '${field}') AS ${field}`)
  .join(', ')
const IS_DECISION = `type = 'admin' AND action IN ('${Object.values(DECISION_ACTIONS).join("', '")}') AND ${MATCHES_CHECKSUM}`

/** Every queuing and every review up to the end of the period, each with the step before and after it in its session. */
const STEPS = `
  SELECT session_id, sequence, toUnixTimestamp64Milli(recorded_at) AS at, action = '${QUEUE_ACTION}' AS is_queuing,
         ${detail('reason')} AS reason, ${detail('status')} AS status, ${ACTOR},
         lagInFrame(is_queuing) OVER own AS ends_wait, (at - lagInFrame(at) OVER own) / 1000 AS wait,
         leadInFrame(status) OVER own != '' AS is_reviewed, leadInFrame(sequence) OVER own = 0 AS is_last
  FROM ledger
  WHERE type = 'admin' AND action IN ('${QUEUE_ACTION}', '${REVIEW_ACTION}') AND sequence <= {through:UInt64}
    AND status != 'unreviewed' AND ${MATCHES_CHECKSUM}
  WINDOW own AS (PARTITION BY session_id ORDER BY sequence ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)`

const REVIEW_FIGURES = `countIf(status = 'cleared') AS cleared, countIf(status = 'escalated') AS escalated,
  countIf(ends_wait) AS from_queue,
  if(from_queue = 0, NULL, round(quantileExactInclusiveIf(0.5)(wait, ends_wait))) AS median_wait_seconds,
  if(from_queue = 0, NULL, round(maxIf(wait, ends_wait))) AS longest_wait_seconds`
const NO_REVIEWS = { cleared: 0, escalated: 0, from_queue: 0, median_wait_seconds: null, longest_wait_seconds: null }

/** `background` is the last verification that the service ran by itself, which leaves no event. */
export async function makeReport(
  database: Database,
  { from, to, now }: Record<'from' | 'to' | 'now', number>,
  background: Report['verification'],
): Promise<Report> {
  const range = await rangeOfPeriod(database, from, to)
  const { ledger_id, expired } = await readFeedBounds(database)
  const policies = (await readPolicies(database)).filter(({ sequence }) => sequence <= range.through)
  const atStart = policies.findLastIndex(({ sequence }) => sequence <= range.after)
  const verifications = [background, await readRequestedVerification(database)].filter((one) => one !== null)
  return {
    from: rfc3339(from),
    to: rfc3339(to),
    made_at: rfc3339(now),
    ledger: { id: ledger_id, ...range, partly_expired: expired > range.after },
    policies: policies.slice(Math.max(0, atStart)),
    sessions: await countSessions(database, range),
    turns_without_session: await countLoneTurns(database, range),
    queued: await countQueued(database, range),
    ...(await countReviews(database, range)),
    waiting: await countWaiting(database, range),
    findings: await countFindings(database, range),
    finding_decisions: await countDecisions(database, range),
    verification: verifications.sort((a, b) => a.at.localeCompare(b.at)).at(-1) ?? null,
  }
}

async function countSessions(database: Database, range: LedgerRange): Promise<number> {
  const [row] = await database.query<{ count: number }>(
    `SELECT count() AS count FROM sessions FINAL
     WHERE first_sequence > {after:UInt64} AND first_sequence <= {through:UInt64} AND NOT is_routine`,
    range,
  )
  return row?.count ?? 0
}

/** A session that takes a turn in after the period does not change the period's report. */
async function countLoneTurns(database: Database, range: LedgerRange): Promise<number> {
  const [row] = await database.query<{ count: number }>(
    `SELECT count() AS count FROM (
       SELECT turn_id FROM records
       WHERE sequence <= {through:UInt64} AND turn_id GLOBAL IN (
         SELECT ${EVENT_TURN} FROM ledger
         WHERE ${IN_RANGE} AND session_id = '' AND type IN {types:Array(String)} AND NOT JSONExtractBool(event, 'routine'))
       GROUP BY turn_id
       HAVING max(session_id) = '' AND min(sequence) > {after:UInt64})`,
    { ...range, types: RECORD_TYPES.filter((type) => type !== 'resource_change') },
  )
  return row?.count ?? 0
}

async function countQueued(database: Database, range: LedgerRange): Promise<Report['queued']> {
  const rows = await database.query<Report['queued'][number]>(
    `SELECT reason, count() AS count, countIf(is_reviewed) AS reviewed FROM (${STEPS})
     WHERE is_queuing AND ${IN_RANGE}
     GROUP BY reason`,
    range,
  )
  return QUEUE_REASONS.map((reason) => rows.find((row) => row.reason === reason) ?? { reason, count: 0, reviewed: 0 })
}

async function countReviews(database: Database, range: LedgerRange): Promise<Pick<Report, 'reviews' | 'reviewers'>> {
  const reviews = `(${STEPS}) WHERE NOT is_queuing AND ${IN_RANGE}`
  const [all] = await database.query<Report['reviews']>(`SELECT ${REVIEW_FIGURES} FROM ${reviews}`, range)
  const reviewers = await database.query<Report['reviewers'][number]>(
    `SELECT name, kind, id, ${REVIEW_FIGURES} FROM ${reviews} GROUP BY name, kind, id ORDER BY count() DESC, name, id`,
    range,
  )
  return { reviews: all ?? NO_REVIEWS, reviewers }
}

/** A queuing can outlast the records of its session, and then nothing is left to review. */
async function countWaiting(database: Database, range: LedgerRange): Promise<Report['waiting']> {
  const [row] = await database.query<{ count: number; from_earlier: number; oldest: number }>(
    `SELECT count() AS count, countIf(sequence <= {after:UInt64}) AS from_earlier, min(at) AS oldest FROM (${STEPS})
     WHERE is_queuing AND is_last AND session_id IN (SELECT session_id FROM sessions FINAL)`,
    range,
  )
  const { count = 0, from_earlier = 0, oldest = 0 } = row ?? {}
  return { count, from_earlier, oldest_queued_at: count > 0 ? rfc3339(oldest) : null }
}

function countFindings(database: Database, range: LedgerRange): Promise<Report['findings']> {
  return database.query(
    `SELECT rule, severity, count() AS raised, countIf(decision = '${DECISION_ACTIONS.resolved}') AS resolved,
            countIf(decision = '${DECISION_ACTIONS.dismissed}') AS dismissed, raised - resolved - dismissed AS open
     FROM (SELECT JSONExtractString(event, 'id') AS finding, JSONExtractString(event, 'rule') AS rule,
                  JSONExtractString(event, 'severity') AS severity
           FROM ledger WHERE type = 'finding' AND ${IN_RANGE} AND ${MATCHES_CHECKSUM}) AS found
     LEFT JOIN (SELECT ${detail('finding_id')} AS finding, argMax(action, sequence) AS decision
                FROM ledger WHERE ${IS_DECISION} AND ${IN_RANGE} GROUP BY finding) AS decided USING finding
     GROUP BY rule, severity
     ORDER BY indexOf({severities:Array(String)}, severity) DESC, rule`,
    { ...range, severities: SEVERITIES },
  )
}

function countDecisions(database: Database, range: LedgerRange): Promise<Report['finding_decisions']> {
  return database.query(
    `SELECT ${ACTOR}, countIf(action = {resolved:String}) AS resolved,
            countIf(action = {dismissed:String}) AS dismissed, countIf(action = {open:String}) AS reopened
     FROM ledger WHERE ${IS_DECISION} AND ${IN_RANGE}
     GROUP BY name, kind, id
     ORDER BY count() DESC, name, id`,
    { ...range, ...DECISION_ACTIONS },
  )
}

async function readRequestedVerification(database: Database): Promise<Report['verification']> {
  const [row] = await database.query<{ event: string }>(
    `SELECT event FROM ledger WHERE type = 'access' AND action = 'verify_ledger' AND ${MATCHES_CHECKSUM}
     ORDER BY sequence DESC LIMIT 1`,
  )
  if (!row) return null
  const { time, details }: Extract<OwnEvent, { type: 'access' }> = JSON.parse(row.event)
  return { at: time, ok: details.ok === true, checked: Number(details.checked), faults: Number(details.faults) }
}
