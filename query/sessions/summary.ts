import { rfc3339 } from '../../core/clock.ts'
import { type Attribution, NOBODY, type Verdict } from '../../core/model/attribution.ts'
import type { Description } from '../../core/model/description.ts'
import type { OwnEvent, OwnEventDraft, RecordEvent } from '../../core/model/event.ts'
import { addUsage, type Facts, NO_USAGE, type Usage } from '../../core/model/facts.ts'
import { type CaseFile, emptyCaseFile, noteAssignment } from '../identity/case-file.ts'
import { noteSignals } from '../identity/signals.ts'
import { type Described, mergedFacts, StepGroups } from '../records/step-groups.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import { REVIEW_ACTION, type ReviewStatus } from './reviews.ts'

export interface Tally {
  name: string
  count: number
}

/** What the list shows of a session. It is derived from the session's records and can be rebuilt from them. */
export interface SessionSummary {
  session_id: string
  source: string
  started: number
  ended: number
  first_received: number
  last_received: number
  first_sequence: number
  last_sequence: number
  counts: Record<Facts['type'] | 'records' | 'failures' | 'conflicts', number>
  usage: Usage
  /** Whole millionths of a dollar, so that the order of adding makes no difference. */
  cost_micros: number
  surfaces: string[]
  models: (Tally & { usage: Usage })[]
  tools: Tally[]
  approvals: Tally[]
  /** Without log records, no two records can describe one step. */
  has_logs: boolean
  /**
   * Turns with records filed under no session, because those records arrived before any record of the turn named this
   * session.
   */
  adopted_turns: string[]
  first_prompt: { start: number; sequence: number } | null
  review: ReviewStatus
  /** What the detection rules remember about the session between batches. */
  watch: { raised: string[]; first_read?: string; third_party?: FindingLocation & { time: string } }
  /** The start time and user keys under which the session was last written to `session_index`. */
  indexed?: string
  case_file: CaseFile
  attribution: Attribution
  /** The verdict that the feed last announced for the session. Null before the session's first event. */
  announced: Verdict | null
}

/** Where in a session a finding points. */
export type FindingLocation = Pick<RecordEvent, 'id' | 'turn_id' | 'step_id'>

// A sender chooses these names, so their number needs a bound.
const MAX_NAMES = 1000

export function newSummary(sessionId: string, { description, receivedAt, sequence }: FiledRecord): SessionSummary {
  return {
    session_id: sessionId,
    source: description.source,
    started: description.start,
    ended: description.end,
    first_received: receivedAt,
    last_received: receivedAt,
    first_sequence: sequence,
    last_sequence: sequence,
    counts: {
      records: 0,
      prompt: 0,
      model_call: 0,
      tool_call: 0,
      compaction: 0,
      file_upload: 0,
      other: 0,
      failures: 0,
      conflicts: 0,
    },
    usage: NO_USAGE,
    cost_micros: 0,
    surfaces: [],
    models: [],
    tools: [],
    approvals: [],
    has_logs: false,
    adopted_turns: [],
    first_prompt: null,
    review: 'unreviewed',
    watch: { raised: [] },
    case_file: emptyCaseFile(),
    announced: null,
    attribution: { ...NOBODY, candidates: [], evidence: [] },
  }
}

/** Builds a session's summary from scratch. `records` must not be empty. */
export function summarise(sessionId: string, records: FiledRecord[], adopted_turns: string[] = []): OpenSession {
  const session = new OpenSession({ ...newSummary(sessionId, records[0] as FiledRecord), adopted_turns })
  for (const record of records) session.add(record)
  return session
}

/**
 * Whether an event can change its session's summary. `access` and `attribution_changed` events name a session but leave
 * its summary as it is.
 */
export function changesSession({ type, session_id }: OwnEventDraft): boolean {
  return Boolean(session_id) && type !== 'access' && type !== 'attribution_changed'
}

export function requestIdOf({ description: { facts } }: Described): string[] {
  return facts.type === 'model_call' && facts.request_id !== null ? [facts.request_id] : []
}

/** A session whose summary is being updated with new records. The result does not depend on their order. */
export class OpenSession {
  readonly summary: SessionSummary
  /** True if something that bears on the session's attribution has been added since it was opened. */
  hasNewEvidence = false
  readonly requestIds: string[] = []
  #steps: StepGroups<FiledRecord> | undefined
  #unmatched: FiledRecord[] = []

  constructor(summary: SessionSummary) {
    this.summary = summary
  }

  /** Makes a record that is already counted available for matching. */
  recall(record: FiledRecord): void {
    if (!record.conflicting) this.#match(record)
  }

  /**
   * Notes the session's first read of data. The summary tracks this for the detection rule that needs it, so that the
   * reads of a turn which joins the session later count too.
   */
  #noteRead({ facts, start }: Description): void {
    if (facts.type !== 'tool_call' || facts.owner === 'third_party' || !facts.read_write?.includes('read')) return
    const { watch } = this.summary
    const time = rfc3339(start)
    if (facts.approval !== 'rejected' && facts.success !== false && time < (watch.first_read ?? '~'))
      watch.first_read = time
  }

  /** Counts a new record, and returns the earlier records of the same step. */
  add(record: FiledRecord): FiledRecord[] {
    const { summary } = this
    const { description, receivedAt } = record
    summary.counts.records++
    summary.first_received = Math.min(summary.first_received, receivedAt)
    summary.last_received = Math.max(summary.last_received, receivedAt)
    summary.first_sequence = Math.min(summary.first_sequence, record.sequence)
    summary.last_sequence = Math.max(summary.last_sequence, record.sequence)
    if (noteSignals(summary.case_file.signals, record)) this.hasNewEvidence = true
    this.requestIds.push(...requestIdOf(record))
    if (record.conflicting) {
      summary.counts.conflicts++
      return []
    }
    this.#widen(description)
    this.#noteRead(description)
    if (
      description.facts.type === 'prompt' &&
      description.start < (summary.first_prompt?.start ?? Number.POSITIVE_INFINITY)
    ) {
      summary.first_prompt = { start: description.start, sequence: record.sequence }
    }
    const earlier = this.#match(record).slice(0, -1)
    if (earlier.length > 0) this.#tally(mergedFacts(earlier), -1)
    this.#tally(mergedFacts([...earlier, record]), 1)
    return earlier
  }

  /** Applies an event that records what a reviewer or the service did to the session. */
  note(event: OwnEvent): void {
    if (noteAssignment(this.summary.case_file, event)) this.hasNewEvidence = true
    if (event.type === 'admin' && event.action === REVIEW_ACTION)
      this.summary.review = event.details.status as ReviewStatus
  }

  /**
   * Returns the records of this record's step. Most sessions have only spans, which never need matching, so matching is
   * put off until the first log record.
   */
  #match(record: FiledRecord): FiledRecord[] {
    if (!this.#steps && record.description.signal === 'span') {
      this.#unmatched.push(record)
      return [record]
    }
    this.#steps ??= new StepGroups()
    for (const span of this.#unmatched.splice(0)) this.#steps.add(span)
    return this.#steps.add(record)
  }

  #widen({ source, signal, start, end, facts }: Description): void {
    const { summary } = this
    summary.started = Math.min(summary.started, start)
    summary.ended = Math.max(summary.ended, end)
    summary.has_logs ||= signal === 'log'
    if (summary.source === 'other' || (source !== 'other' && source < summary.source)) summary.source = source
    if (facts.surface !== null && !summary.surfaces.includes(facts.surface) && summary.surfaces.length < MAX_NAMES) {
      summary.surfaces = [...summary.surfaces, facts.surface].sort()
      this.hasNewEvidence = true
    }
  }

  #tally(facts: Facts, times: 1 | -1): void {
    const { summary } = this
    summary.counts[facts.type] += times
    if (facts.success === false && !(facts.type === 'tool_call' && facts.approval === 'rejected'))
      summary.counts.failures += times
    if (facts.type === 'tool_call') {
      tallyName(summary.tools, facts.name, times, {})
      tallyName(summary.approvals, facts.approval, times, {})
    } else if (facts.type === 'model_call') {
      summary.usage = addUsage(summary.usage, facts.usage, times)
      summary.cost_micros += times * Math.round((facts.cost_usd ?? 0) * 1e6)
      const model = tallyName(summary.models, facts.model, times, { usage: NO_USAGE })
      if (model) model.usage = addUsage(model.usage, facts.usage, times)
    }
  }
}

/** Keeps the list sorted by name and free of zero counts. */
function tallyName<Extra>(
  list: (Tally & Extra)[],
  name: string | null,
  times: number,
  extra: Extra,
): (Tally & Extra) | undefined {
  if (name === null) return undefined
  let tally = list.find((other) => other.name === name)
  if (!tally) {
    if (times < 0 || list.length >= MAX_NAMES) return undefined
    tally = { name, count: 0, ...extra }
    const next = list.findIndex((other) => other.name > name)
    list.splice(next < 0 ? list.length : next, 0, tally)
  }
  tally.count += times
  if (tally.count === 0) list.splice(list.indexOf(tally), 1)
  return tally
}
