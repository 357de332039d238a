import { rfc3339 } from '../../core/clock.ts'
import type { OwnEvent } from '../../core/model/event.ts'
import { isProven, standingOf } from '../../core/model/stamp.ts'
import { noteAssignment } from '../identity/case-file.ts'
import { noteSignals } from '../identity/signals.ts'
import { stepIdOf } from '../records/step-id.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import { CountedSteps } from './counted-steps.ts'
import { noteQueuing } from './queuing.ts'
import { REVIEW_ACTION, type ReviewStatus } from './reviews.ts'
import { newSummary, type SessionSummary, standingIn } from './summary.ts'
import { applyChanges, MAX_NAMES } from './totals.ts'
import { TrustedSteps } from './trusted-steps.ts'
import { watchConnector } from './watch-connector.ts'

/** A session made afresh from its records, of which there must be at least one. */
export function summarise(sessionId: string, records: FiledRecord[]): OpenSession {
  const session = new OpenSession(newSummary(sessionId, records[0] as FiledRecord))
  for (const record of records) session.add(record)
  return session
}

/** A session's summary while records and events are added to it. */
export class OpenSession {
  readonly summary: SessionSummary
  /** Whether anything that bears on the attribution has been added since the session was opened. */
  hasNewEvidence = false
  /** Whether the first record that is not housekeeping has been added since then. */
  hasBecomeActive = false
  readonly requestIds: string[] = []
  readonly #steps = new CountedSteps()
  readonly #trustedSteps: TrustedSteps

  constructor(summary: SessionSummary) {
    this.summary = summary
    this.#trustedSteps = new TrustedSteps(summary)
  }

  /** Makes a record that the summary already counts available for matching with new ones. */
  recall(record: FiledRecord): void {
    this.#steps.add(record)
    this.#trustedSteps.recall(record)
  }

  /** Counts a new record, and returns the earlier records of the same step. */
  add(record: FiledRecord): FiledRecord[] {
    const { summary } = this
    const { receivedAt, sequence, description } = record
    const { facts } = description
    summary.counts.records++
    if (record.conflicting) summary.counts.conflicts++
    if (!record.conflicting && facts.type === 'other' && facts.routine && !description.reply) summary.counts.routine++
    else this.#noteActivity(sequence)
    summary.first_received = Math.min(summary.first_received, receivedAt)
    summary.last_received = Math.max(summary.last_received, receivedAt)
    summary.first_sequence = Math.min(summary.first_sequence, sequence)
    summary.last_sequence = Math.max(summary.last_sequence, sequence)
    summary.has_logs ||= description.signal === 'log'
    this.#noteSender(record)
    if (noteSignals(summary.case_file.signals, record)) this.hasNewEvidence = true
    if (facts.type === 'model_call' && facts.request_id !== null) this.requestIds.push(facts.request_id)
    if (facts.type === 'resource_change' && facts.agent)
      summary.setup = { agent: facts.agent, environment: facts.environment }

    this.#trustedSteps.add(record)
    const changes = this.#steps.add(record)
    applyChanges(summary, changes)
    const step = changes.at(-1)
    if (!step) return []
    if (standingOf(record) === standingIn(summary)) this.#widen(record)
    if (record.token === 'connector') watchConnector(summary.watch, record, step.after)
    else this.#watchTools(record, step.after)
    return step.before
  }

  /** Takes in what a reviewer, or the service itself, did to the session. */
  note(event: OwnEvent): void {
    const { summary } = this
    if (noteAssignment(summary.case_file, event)) this.hasNewEvidence = true
    if (event.type === 'admin' && event.action === REVIEW_ACTION) summary.review = event.details.status as ReviewStatus
    if (event.type === 'redaction') summary.has_erasures = true
    noteQueuing(summary, event)
  }

  #noteActivity(sequence: number): void {
    const { activity } = this.summary
    this.hasBecomeActive ||= !activity
    this.summary.activity = { first: activity?.first ?? sequence, last: Math.max(activity?.last ?? 0, sequence) }
  }

  /** From the first record of a higher standing on, only such records say when and where the session took place. */
  #noteSender(record: FiledRecord): void {
    const { summary } = this
    if (standingOf(record) === 0) summary.counts.unproven++
    if (standingOf(record) > standingIn(summary)) {
      const { source, start: started, end: ended } = record.description
      Object.assign(summary, { source, started, ended, surfaces: [], first_prompt: null })
    }
    if (!isProven(record)) return
    const user = record.stamp.token?.user.id ?? ''
    if (summary.proven_users.length < 2 && !summary.proven_users.includes(user)) summary.proven_users.push(user)
  }

  #widen({ description: { source, start, end, facts }, sequence }: FiledRecord): void {
    const { summary } = this
    summary.started = Math.min(summary.started, start)
    summary.ended = Math.max(summary.ended, end)
    if (summary.source === 'other' || (source !== 'other' && source < summary.source)) summary.source = source
    if (facts.type === 'prompt' && start < (summary.first_prompt?.start ?? Number.POSITIVE_INFINITY))
      summary.first_prompt = { start, sequence }
    if (facts.surface !== null && !summary.surfaces.includes(facts.surface) && summary.surfaces.length < MAX_NAMES) {
      summary.surfaces = [...summary.surfaces, facts.surface].sort()
      this.hasNewEvidence = true
    }
  }

  /** Remembers the first read of a document and the last third-party call, which can arrive in either order. */
  #watchTools({ description, eventId }: FiledRecord, step: FiledRecord[]): void {
    const { facts, start, turn_id } = description
    if (facts.type !== 'tool_call' || facts.approval === 'rejected') return
    const { watch } = this.summary
    const time = rfc3339(start)
    if (facts.owner === 'third_party') {
      if (time >= (watch.third_party?.time ?? ''))
        watch.third_party = { id: eventId, turn_id, step_id: stepIdOf(step), time }
    } else if (facts.read_write?.includes('read') && facts.success !== false) {
      if (!watch.first_read || time < watch.first_read) watch.first_read = time
    }
  }
}
