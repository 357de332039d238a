import { rfc3339 } from '../../core/clock.ts'
import { NOBODY } from '../../core/model/attribution.ts'
import { hasSenderIds, randomHex } from '../../core/model/entry.ts'
import {
  type AuditEvent,
  isRecordEvent,
  OWN_SOURCE,
  type OwnEvent,
  type OwnEventDraft,
  type RecordEvent,
} from '../../core/model/event.ts'
import type { Background } from '../attribution/case-file.ts'
import { isSameVerdict, verdictOf } from '../attribution/decide.ts'
import { isRevoked } from '../attribution/revocations.ts'
import { changesSession, type FiledRecord, newSummary, OpenSession, type SessionSummary } from '../sessions/summary.ts'
import { stepIdOf } from '../transcripts/step-id.ts'
import { isCopy } from './hashes.ts'
import type { History } from './history.ts'
import type { Arrival, ArrivedEvent, ArrivedRecord } from './inbox.ts'

export interface LedgerEntry {
  event: AuditEvent
  position: number
  /** Empty for an event of our own. */
  recordHash: string
}

export interface Filed {
  event: RecordEvent
  record: FiledRecord
  session: OpenSession
  position: number
}

/** A turn whose records name no session yet. */
interface WaitingTurn {
  records: FiledRecord[]
  session: OpenSession
}

/** Numbers arrivals and works out what they do to their sessions. It reads and writes nothing. */
export class Batch {
  readonly entries: LedgerEntry[] = []
  readonly filed: Filed[] = []
  readonly recordedAt: number
  readonly #history: History
  readonly #firstSequence: number
  readonly #recordedAt: string
  readonly #sessions = new Map<string, OpenSession>()
  readonly #changed = new Set<OpenSession>()
  readonly #waiting = new Map<string, WaitingTurn>()

  constructor(history: History, firstSequence: number, recordedAt: number) {
    this.recordedAt = recordedAt
    this.#history = history
    this.#firstSequence = firstSequence
    this.#recordedAt = rfc3339(recordedAt)
    for (const [id, summary] of history.summaries) this.#sessions.set(id, new OpenSession(summary))
    for (const record of [...history.sessionless, ...history.related].sort((a, b) => a.sequence - b.sequence)) {
      const { session_id, turn_id } = record.address
      const known = session_id || history.turnSessions.get(turn_id)
      if (known) this.#sessions.get(known)?.recall(record)
      else this.#wait(turn_id, record).add(record)
    }
  }

  get summaries(): SessionSummary[] {
    return [...this.#changed].map(({ summary }) => summary)
  }

  /** All whose attribution `conclude` needs, the turns without a session included. */
  get sessions(): OpenSession[] {
    return [...new Set([...this.#changed, ...this.filed.map(({ session }) => session)])]
  }

  add(arrival: Arrival): void {
    if ('event' in arrival) this.#addOwnEvent(arrival)
    else this.#addRecord(arrival)
  }

  /** Takes in a session that has no arrival, because other evidence about it has come. */
  reopen(session: OpenSession): void {
    this.#changed.add(session)
  }

  /** Once the sessions' attributions are decided, writes them into the events and reports those that changed. */
  conclude(background: Background): void {
    for (const { event, record, session } of this.filed) {
      const { token } = record.stamp
      event.attribution = verdictOf(session.summary.attribution)
      if (token) event.token = token.stale ? 'stale' : 'user'
      if (token && isRevoked(token, record.receivedAt, background.revocations)) event.token = 'revoked'
      // Anyone who knows a session's id can add to it, so only the user's own token makes a record verified.
      const isProven = event.token === 'user' || event.token === 'stale'
      if (event.attribution.level === 'verified' && !isProven) event.attribution.level = 'linked'
    }
    for (const { event } of this.entries) {
      const session = !isRecordEvent(event) && changesSession(event) && this.#sessions.get(event.session_id ?? '')
      if (session) event.attribution = verdictOf(session.summary.attribution)
    }
    for (const summary of this.summaries) {
      const { session_id, announced: previous } = summary
      const attribution = verdictOf(summary.attribution)
      summary.announced = attribution
      if (!previous || isSameVerdict(previous, attribution, background)) continue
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
    const session = changesSession(event) && this.#sessions.get(event.session_id ?? '')
    if (session) {
      session.note(event)
      this.#changed.add(session)
    }
    return event
  }

  #addRecord(arrived: ArrivedRecord): void {
    const { key, description, stamp, receivedAt, filedTurn } = arrived
    const versions = this.#history.versions.get(key) ?? []
    const fingerprints = this.#history.fingerprints.get(arrived.position)
    if (fingerprints && versions.some((version) => isCopy(version, fingerprints))) return

    const eventId = versions.length === 0 ? key : `${key}-${versions.length + 1}`
    const conflicting = versions.length > 0 && hasSenderIds(description)
    const record: FiledRecord = { eventId, sequence: this.#nextSequence, receivedAt, stamp, conflicting, description }
    // A conflicting version is filed beside the first, whichever session it names, so that the clash shows there.
    const sessionId = versions[0]?.session_id || (description.session_id ?? this.#history.turnSessions.get(filedTurn))
    if (fingerprints)
      this.#history.versions.set(key, [
        ...versions,
        { event_id: eventId, session_id: sessionId ?? '', ...fingerprints },
      ])

    const session = sessionId ? this.#join(sessionId, filedTurn, record) : this.#wait(filedTurn, record)
    const earlier = session.add(record)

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
      token: 'shared',
      repeats: earlier[0]?.eventId ?? null,
      conflicts_with: conflicting ? key : null,
      labels: description.labels,
      ...description.facts,
    }
    this.entries.push({ event, position: arrived.position, recordHash: arrived.recordHash })
    this.filed.push({ event, record, session, position: arrived.position })
  }

  /** The record's session, which also takes in whatever of this turn was waiting for one. */
  #join(sessionId: string, turnId: string, record: FiledRecord): OpenSession {
    const session = this.#sessions.get(sessionId) ?? new OpenSession(newSummary(sessionId, record))
    this.#sessions.set(sessionId, session)
    this.#changed.add(session)
    if (!this.#history.turnSessions.has(turnId)) this.#history.turnSessions.set(turnId, sessionId)
    const waiting = this.#waiting.get(turnId)
    if (waiting) {
      for (const earlier of waiting.records) session.add(earlier)
      session.summary.adopted_turns.push(turnId)
      this.#waiting.delete(turnId)
    }
    return session
  }

  #wait(turnId: string, record: FiledRecord): OpenSession {
    const waiting = this.#waiting.get(turnId) ?? { records: [], session: new OpenSession(newSummary('', record)) }
    this.#waiting.set(turnId, waiting)
    waiting.records.push(record)
    return waiting.session
  }
}
