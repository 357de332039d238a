import { rfc3339 } from '../../core/clock.ts'
import { NOBODY } from '../../core/model/attribution.ts'
import { senderIds } from '../../core/model/entry.ts'
import { type AuditEvent, OWN_SOURCE, type RecordEvent } from '../../core/model/event.ts'
import { attribute } from '../attribution/attribute.ts'
import { type FiledRecord, newSummary, OpenSession, type SessionSummary } from '../sessions/summary.ts'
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

/** A turn whose records name no session yet. */
interface WaitingTurn {
  records: FiledRecord[]
  session: OpenSession
}

/** Numbers arrivals and works out what they do to their sessions. It reads and writes nothing. */
export class Batch {
  readonly entries: LedgerEntry[] = []
  readonly #history: History
  readonly #firstSequence: number
  readonly #recordedAt: string
  readonly #sessions = new Map<string, OpenSession>()
  readonly #changed = new Set<SessionSummary>()
  readonly #waiting = new Map<string, WaitingTurn>()

  constructor(history: History, firstSequence: number, recordedAt: number) {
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
    return [...this.#changed]
  }

  add(arrival: Arrival): void {
    if ('event' in arrival) this.#addOwnEvent(arrival)
    else this.#addRecord(arrival)
  }

  get #nextSequence(): number {
    return this.#firstSequence + this.entries.length
  }

  #addOwnEvent({ event: draft, key, receivedAt, position }: ArrivedEvent): void {
    const time = rfc3339(receivedAt)
    const event = {
      id: key,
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
  }

  #addRecord(arrived: ArrivedRecord): void {
    const { key, description, stamp, receivedAt, filedTurn } = arrived
    const versions = this.#history.versions.get(key) ?? []
    if (versions.some((version) => isCopy(version, arrived.fingerprints))) return

    const eventId = versions.length === 0 ? key : `${key}-${versions.length + 1}`
    const conflicting = versions.length > 0 && senderIds(description) !== null
    const record: FiledRecord = { eventId, sequence: this.#nextSequence, receivedAt, stamp, conflicting, description }
    // A conflicting version is filed beside the first, whichever session it names, so that the clash shows there.
    const sessionId = versions[0]?.session_id || (description.session_id ?? this.#history.turnSessions.get(filedTurn))
    this.#history.versions.set(key, [
      ...versions,
      { event_id: eventId, session_id: sessionId ?? '', ...arrived.fingerprints },
    ])

    const session = sessionId ? this.#join(sessionId, filedTurn, record) : this.#wait(filedTurn, record)
    const earlier = session.add(record)
    const { summary } = session
    summary.attribution = attribute(summary.signals)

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
      attribution: { level: summary.attribution.level, user: summary.attribution.user },
      client_address: stamp.address,
      repeats: earlier[0]?.eventId ?? null,
      conflicts_with: conflicting ? key : null,
      labels: description.labels,
      ...description.facts,
    }
    this.entries.push({ event, position: arrived.position, recordHash: arrived.recordHash })
  }

  /** The record's session, which also takes in whatever of this turn was waiting for one. */
  #join(sessionId: string, turnId: string, record: FiledRecord): OpenSession {
    const session = this.#sessions.get(sessionId) ?? new OpenSession(newSummary(sessionId, record))
    this.#sessions.set(sessionId, session)
    this.#changed.add(session.summary)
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
