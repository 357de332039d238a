import { rfc3339 } from '../../core/clock.ts'
import { isSameVerdict, NOBODY, verdictOf } from '../../core/model/attribution.ts'
import { hasSenderIds } from '../../core/model/description.ts'
import {
  type AuditEvent,
  isRecordEvent,
  OWN_SOURCE,
  type OwnEvent,
  type OwnEventDraft,
  type RecordEvent,
} from '../../core/model/event.ts'
import { withUnreported } from '../../core/model/facts.ts'
import { isProven, tokenKindOf } from '../../core/model/stamp.ts'
import { randomHex } from '../../core/random.ts'
import type { DetectionTarget, NewRecord } from '../findings/detector.ts'
import type { Revocation } from '../identity/revocations.ts'
import { revocationsIn, underRevocations } from '../identity/revocations.ts'
import { isCopy } from '../ledger/hashes.ts'
import type { Arrival, ArrivedEvent, ArrivedRecord } from '../ledger/inbox.ts'
import type { Progress } from '../ledger/progress.ts'
import { newOutcome } from '../records/step-groups.ts'
import { stepIdOf } from '../records/step-id.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import { senderOf } from '../records/turn-sessions.ts'
import { OpenSession } from '../sessions/open-session.ts'
import { changesSession, newSummary, type SessionSummary } from '../sessions/summary.ts'
import type { BatchContext, StoredVariant } from './batch-context.ts'
import { LateErasure } from './late-erasure.ts'

export interface LedgerEntry {
  event: AuditEvent
  position: number
  /** Empty for the service's own events, which have no record. */
  recordHash: string
}

/** A turn whose records name no session yet. */
interface WaitingTurn {
  records: FiledRecord[]
  session: OpenSession
}

/** Numbers arrivals and works out what they do to their sessions. It reads and writes nothing. */
export class Batch implements DetectionTarget {
  readonly entries: LedgerEntry[] = []
  readonly newRecords: NewRecord[] = []
  /** The turns that had no session until this batch, each with the session that it joined. */
  readonly adoptedTurns = new Map<string, string>()
  readonly recordedAt: number
  readonly #context: BatchContext
  readonly #firstSequence: number
  readonly #recordedAt: string
  readonly #sessions = new Map<string, OpenSession>()
  readonly #changed = new Set<OpenSession>()
  readonly #waiting = new Map<string, WaitingTurn>()
  readonly #lateErasure: LateErasure

  /** `previous` is where the ledger stands. Its time never decreases, even if the clock does. */
  constructor(context: BatchContext, previous: Progress, now: number) {
    const recordedAt = Math.max(now, previous.recorded_at)
    this.recordedAt = recordedAt
    this.#context = context
    this.#firstSequence = previous.sequence + 1
    this.#recordedAt = rfc3339(recordedAt)
    for (const [id, summary] of context.summaries) this.#sessions.set(id, new OpenSession(summary))
    this.#lateErasure = new LateErasure(context.erasures, context.turnStarts, context.heldResources, now)
    const adopters = new Map(
      [...context.summaries].flatMap(([id, { adopted_turns }]) => adopted_turns.map((turn) => [turn, id])),
    )
    for (const record of context.recalled) {
      const { session_id, turn_id } = record.address
      const known = session_id || (context.turnSessions.sessionOf(turn_id) ?? adopters.get(turn_id))
      if (known) this.#sessions.get(known)?.recall(record)
      else this.#wait(turn_id, record).add(record)
    }
  }

  /** Those that were in force before the batch, and any that it adds. */
  get revocations(): Revocation[] {
    return this.#context.revocations
  }

  get ownEvents(): OwnEvent[] {
    return this.entries.flatMap(({ event }) => (isRecordEvent(event) ? [] : event))
  }

  get summaries(): SessionSummary[] {
    return [...this.#changed].map(({ summary }) => summary)
  }

  /**
   * The sessions whose attribution must be decided before `conclude`, including stand-ins for turns without a session.
   */
  get sessions(): OpenSession[] {
    return [...new Set([...this.#changed, ...this.newRecords.map(({ session }) => session)])]
  }

  hasEarlierRecords({ first_sequence }: SessionSummary): boolean {
    return first_sequence < this.#firstSequence
  }

  add(arrival: Arrival): void {
    if ('event' in arrival) this.#addOwnEvent(arrival)
    else this.#addRecord(arrival)
  }

  /** Adds a session that has no arrival in this batch, so that new evidence about it can change its attribution. */
  reopen(session: OpenSession): void {
    this.#changed.add(session)
  }

  /**
   * Call this once the sessions' attributions are decided. It writes them into the events, and adds an
   * `attribution_changed` event for each session whose verdict changed.
   */
  conclude(): void {
    for (const erasure of this.#lateErasure.events) this.derive(erasure)
    for (const { event, session } of this.newRecords) {
      event.attribution = verdictOf(session.summary.attribution)
      // Anyone who knows a session's id can add to it, so only the user's own token makes a record verified.
      if (event.attribution.level === 'verified' && !isProven(event)) event.attribution.level = 'linked'
    }
    for (const { event } of this.entries) {
      const session = !isRecordEvent(event) && changesSession(event) && this.#sessions.get(event.session_id ?? '')
      if (session) event.attribution = verdictOf(session.summary.attribution)
    }
    for (const summary of this.summaries) {
      const { session_id, announced: previous } = summary
      const attribution = verdictOf(summary.attribution)
      summary.announced = attribution
      if (!previous || isSameVerdict(previous, attribution)) continue
      this.derive({ type: 'attribution_changed', session_id, attribution, previous })
    }
  }

  /** Adds an event that follows from this batch, and so is committed with it or not at all. */
  derive(draft: OwnEventDraft, id = randomHex()): OwnEvent {
    return this.#number(draft, id, this.#recordedAt, this.entries.at(-1)?.position ?? 0)
  }

  get #nextSequence(): number {
    return this.#firstSequence + this.entries.length
  }

  #addOwnEvent({ event: draft, key, receivedAt, position }: ArrivedEvent): void {
    this.#number(draft, key, rfc3339(receivedAt), position)
  }

  #number(draft: OwnEventDraft, id: string, time: string, position: number): OwnEvent {
    const event = {
      id,
      sequence: this.#nextSequence,
      time,
      received_at: time,
      recorded_at: this.#recordedAt,
      source: OWN_SOURCE,
      session_id: null,
      turn_id: null,
      step_id: null,
      attribution: NOBODY,
      ...draft,
    }
    this.entries.push({ event, position, recordHash: '' })
    this.revocations.push(...revocationsIn([event]))
    const session = changesSession(event) && this.#sessions.get(event.session_id ?? '')
    if (session) {
      session.note(event)
      this.#changed.add(session)
    }
    return event
  }

  #addRecord(arrived: ArrivedRecord): void {
    const { key, description, stamp, receivedAt, filedTurn } = arrived
    const variants = this.#context.variants.get(key) ?? []
    const dedupHashes = this.#context.dedupHashes.get(arrived.position)
    if (dedupHashes && variants.some((variant) => isCopy(variant, dedupHashes))) return
    if (this.#context.copies.has(arrived.position)) return

    const eventId = variants.length === 0 ? key : `${key}-${variants.length + 1}`
    const conflicting = variants.length > 0 && hasSenderIds(description)
    const filed = { eventId, sequence: this.#nextSequence, receivedAt, stamp, conflicting, description }
    const record = underRevocations({ ...filed, token: tokenKindOf(stamp) }, this.revocations)
    const sessionId = this.#sessionFor(record, variants, filedTurn)
    if (dedupHashes) {
      const variant = {
        event_id: eventId,
        session_id: sessionId ?? '',
        has_token: Boolean(stamp.token),
        ...dedupHashes,
      }
      this.#context.variants.set(key, [...variants, variant])
    }

    const filing = { turn_id: filedTurn, session_id: sessionId ?? '', sender: senderOf(stamp), first: record.sequence }
    const adopted = this.#context.turnSessions.note(filing) ? (this.#waiting.get(filedTurn)?.records ?? []) : []
    const session = sessionId ? this.#join(sessionId, record) : this.#wait(filedTurn, record)
    if (adopted.length > 0) this.#adopt(session, filedTurn, adopted)
    const earlier = session.add(record)
    this.#lateErasure.note({ record, owner: sessionId ?? filedTurn, turn: filedTurn, adopted, earlier })

    const event: RecordEvent = {
      id: eventId,
      sequence: record.sequence,
      time: rfc3339(description.start),
      received_at: rfc3339(receivedAt),
      recorded_at: this.#recordedAt,
      source: description.source,
      session_id: sessionId ?? null,
      turn_id: description.turn_id ?? earlier.find((other) => other.description.turn_id)?.description.turn_id ?? null,
      step_id: stepIdOf([...earlier, record]),
      attribution: NOBODY,
      client_address: stamp.address,
      token: record.token,
      ...(stamp.connector && { connector: { name: stamp.connector.name, channel: stamp.connector.channel } }),
      repeats: earlier[0]?.eventId ?? null,
      step_outcome: conflicting ? null : newOutcome(earlier, record),
      conflicts_with: conflicting ? key : null,
      labels: description.labels,
      ...withUnreported(description.facts),
    }
    this.entries.push({ event, position: arrived.position, recordHash: arrived.recordHash })
    this.newRecords.push({ event, record, session, position: arrived.position })
  }

  /**
   * A conflicting variant is filed in the first variant's session, whichever session it names, so that the conflict is
   * visible there. But a variant without a user's token cannot draw one that has it out of its own session.
   */
  #sessionFor(record: FiledRecord, variants: StoredVariant[], turn: string): string | undefined {
    const leader = variants.find((variant) => variant.has_token || !isProven(record))
    const { turnSessions } = this.#context
    if (leader?.session_id === '' && turnSessions.isReservedAgainst(turn, senderOf(record.stamp))) return undefined
    return leader?.session_id || (record.description.session_id ?? turnSessions.sessionOf(turn))
  }

  #join(sessionId: string, record: FiledRecord): OpenSession {
    const session = this.#sessions.get(sessionId) ?? new OpenSession(newSummary(sessionId, record))
    this.#sessions.set(sessionId, session)
    this.#changed.add(session)
    return session
  }

  #adopt(session: OpenSession, turnId: string, waiting: FiledRecord[]): void {
    for (const earlier of waiting) session.add(earlier)
    session.summary.adopted_turns.push(turnId)
    this.adoptedTurns.set(turnId, session.summary.session_id)
    this.#waiting.delete(turnId)
  }

  #wait(turnId: string, record: FiledRecord): OpenSession {
    const waiting = this.#waiting.get(turnId) ?? { records: [], session: new OpenSession(newSummary('', record)) }
    this.#waiting.set(turnId, waiting)
    waiting.records.push(record)
    return waiting.session
  }
}
