import { verdictOf } from '../../core/model/attribution.ts'
import { type AuditEvent, type Details, type OwnEvent, type OwnEventDraft, SEVERITIES } from '../../core/model/event.ts'
import type { SupervisionConfig } from '../../core/settings/supervision-config.ts'
import type { Database } from '../../core/store/database.ts'
import type { NewRecord } from '../findings/detector.ts'
import { readEvents } from '../ledger/events.ts'
import { hasUnreviewedActivity, POLICY_ACTION, QUEUE_ACTION, type QueueReason } from '../sessions/queuing.ts'
import { REVIEW_ACTION } from '../sessions/reviews.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { drawOf, readRecordHashes } from './draw.ts'
import { readPolicies } from './policy.ts'

/** What supervision needs of the sequencer's batch. */
export interface SupervisedBatch {
  readonly entries: readonly { event: AuditEvent; recordHash: string }[]
  readonly newRecords: readonly NewRecord[]
  readonly ownEvents: readonly OwnEvent[]
  readonly summaries: readonly SessionSummary[]
  readonly adoptedTurns: ReadonlyMap<string, string>
  derive(draft: OwnEventDraft): void
}

/**
 * Queues sessions for review. Each queuing joins the batch that causes it, so it is numbered exactly once, whichever
 * node sequences and wherever it crashes. Nothing runs while nothing arrives.
 */
export class Supervisor {
  readonly #config: SupervisionConfig
  /** The ledger entry that recorded the policy in force. */
  #policySequence = 0

  constructor(config: SupervisionConfig) {
    this.#config = config
  }

  /** The event that must come next in the ledger, which ends at `end`, if the config differs from the recorded policy. */
  async changeOfPolicy(database: Database, end: number): Promise<OwnEventDraft | undefined> {
    const { findings_from, sample_percent } = this.#config
    const last = (await readPolicies(database)).at(-1) ?? { sequence: 0, findings_from: null, sample_percent: 0 }
    const isSame = last.findings_from === findings_from && last.sample_percent === sample_percent
    this.#policySequence = isSame ? last.sequence : end + 1
    if (isSame) return undefined
    return { type: 'admin', action: POLICY_ACTION, actor: null, details: { findings_from, sample_percent } }
  }

  async queue(database: Database, batch: SupervisedBatch): Promise<void> {
    const free = new Map(
      batch.summaries.filter(({ queuing }) => !queuing?.is_waiting).map((one) => [one.session_id, one]),
    )
    if (free.size === 0) return
    const queue = (session_id: string, reason: QueueReason, details: Details): void => {
      const summary = free.get(session_id)
      if (!summary) return
      free.delete(session_id)
      const about = { session_id, attribution: verdictOf(summary.attribution) }
      batch.derive({ type: 'admin', action: QUEUE_ACTION, actor: null, ...about, details: { reason, ...details } })
    }

    for (const finding of await this.#severeFindings(database, batch)) {
      const { session_id, turn_id, id: finding_id, rule, severity } = finding
      queue(session_id ?? batch.adoptedTurns.get(turn_id ?? '') ?? '', 'finding', { finding_id, rule, severity })
    }
    const first = batch.entries[0]?.event.sequence ?? Number.POSITIVE_INFINITY
    const reviewed = new Set(
      batch.ownEvents.flatMap((event) =>
        event.type === 'admin' && event.action === REVIEW_ACTION ? event.session_id : [],
      ),
    )
    for (const summary of [...free.values()]) {
      const { session_id, review, queuing, activity, reviewed_through = 0 } = summary
      const isReviewed = reviewed.has(session_id)
      if (review === 'cleared' && hasUnreviewedActivity(summary) && (isReviewed || (activity?.last ?? 0) >= first))
        queue(session_id, 'new_turns', { reviewed_through })
      else if (review === 'unreviewed' && queuing && isReviewed) queue(session_id, 'reopened', {})
    }
    for (const [session_id, details] of await this.#sample(database, batch, free)) queue(session_id, 'sample', details)
  }

  /** Those that the batch raises, and those that were raised on a turn before the batch gave it a session. */
  async #severeFindings(database: Database, batch: SupervisedBatch): Promise<Extract<OwnEvent, { type: 'finding' }>[]> {
    const { findings_from } = this.#config
    if (!findings_from) return []
    const turns = [...batch.adoptedTurns.keys()]
    const ofTurns = `sequence IN (SELECT sequence FROM findings WHERE session_id = '' AND turn_id IN {turns:Array(String)})`
    const earlier = turns.length > 0 ? await readEvents(database, ofTurns, { turns }) : []
    return [...earlier, ...batch.ownEvents]
      .filter((event) => event.type === 'finding')
      .filter(({ severity }) => SEVERITIES.indexOf(severity) >= SEVERITIES.indexOf(findings_from))
  }

  /**
   * A session has one draw for life. One from before the policy takes part as soon as it goes on, or else a sender
   * could stay out of every sample by using an old session's id.
   */
  async #sample(
    database: Database,
    { newRecords, entries }: SupervisedBatch,
    free: Map<string, SessionSummary>,
  ): Promise<[sessionId: string, Details][]> {
    const { sample_percent } = this.#config
    if (sample_percent === 0) return []
    const first = entries[0]?.event.sequence ?? 0
    const due = [...new Set(newRecords.map(({ session }) => session))].flatMap(({ summary, hasBecomeActive }) => {
      const { session_id, activity, queuing, review } = summary
      if (!activity || queuing || review !== 'unreviewed' || !free.has(session_id)) return []
      const goesOn = activity.first < this.#policySequence && activity.last >= first
      return hasBecomeActive || goesOn ? { session_id, drawn_from: activity.first } : []
    })
    const stored = await readRecordHashes(
      database,
      due.map(({ drawn_from }) => drawn_from).filter((at) => at < first),
    )
    return due.flatMap(({ session_id, drawn_from }): [string, Details][] => {
      const record_hash = stored.get(drawn_from) ?? entries[drawn_from - first]?.recordHash.toLowerCase()
      const isDrawn = record_hash !== undefined && drawOf(record_hash) < sample_percent
      return isDrawn ? [[session_id, { drawn_from, record_hash, sample_percent }]] : []
    })
  }
}
