import type { Clock } from '../../core/clock.ts'
import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { StoreError } from '../../core/store/database.ts'
import type { Detector } from '../findings/detector.ts'
import type { TextHit } from '../findings/text-scan.ts'
import { type ErasureDraft, erasuresIn, isJoint } from '../governance/erasure.ts'
import { decideErasure, isErasure } from '../governance/erasure-request.ts'
import { belongsWith, decideJointly } from '../governance/joint-erasure.ts'
import { keepUnderHolds } from '../governance/lasting-holds.ts'
import { noteBootstrapCalls } from '../identity/bootstrap-calls.ts'
import { readRevocations } from '../identity/revocations.ts'
import type { Arrival, ArrivedEvent } from '../ledger/inbox.ts'
import { type InboxRange, readArrivals, readWaitingRanges, sweepInbox, type WaitingRange } from '../ledger/inbox.ts'
import { publish } from '../ledger/progress.ts'
import { decideAttribution } from '../sessions/decide-attribution.ts'
import { saveSummaries } from '../sessions/repository.ts'
import { appendToLedger, fileRecords } from './append.ts'
import { Batch } from './batch.ts'
import { emptyContext, readBatchContext } from './batch-context.ts'
import { carryOver, needsCarryOver } from './carry-over.ts'
import { applyOwnEvents } from './consequences.ts'
import { type Lease, RENEW_AFTER_MS } from './lease.ts'
import type { SequencerMetrics } from './metrics.ts'
import { Reattribution } from './reattribution.ts'
import { resume, type SequencerPosition } from './resume.ts'

export const BATCH_POSITIONS = 24_000
const SWEEP_EVERY_MS = 20_000
const QUIET_MS = 600
const LIGHT_MS = 100
const BUSY_MS = 900
const BUSY_ARRIVALS = 200
const STANDBY_MS = 500
/** The inbox range of a batch that has no arrivals, such as one made by reattribution. */
const NO_RANGE: InboxRange = { stream: '', after: 0, through: 0 }

export interface SequencerParts {
  database: Database
  lease: Lease
  clock: Clock
  metrics: SequencerMetrics
  detector: Detector
  /** Adds the events of supervision to the ledger: a change of policy at the start, and queuings to each batch. */
  supervisor?: {
    changeOfPolicy(database: Database, end: number): Promise<OwnEventDraft | undefined>
    queue(database: Database, batch: Batch): Promise<void>
  }
}

/** Moves arrivals from the inbox into the ledger: each distinct record once, numbered without gaps. */
export class Sequencer {
  readonly #parts: SequencerParts

  /**
   * State carried from one pass to the next. It is dropped after any failure and read again from the database, because
   * a write that reported failure may still have been stored.
   */
  #known: { position: SequencerPosition; reattribution: Reattribution } | undefined
  #sweptAt = 0
  #heldAt = 0
  /** Halved whenever a batch fails in a way that its size may have caused, such as lack of memory, and raised again slowly while batches succeed. */
  #batchPositions = BATCH_POSITIONS
  /** Whether a batch of this pass left arrivals behind, for its size or at an erasure. */
  #wasCutShort = false
  /** Whether this node held the lease when it last asked. */
  isActive = false
  /** Whether the inbox had nothing new when it last looked. */
  isQuiet = false

  constructor(parts: SequencerParts) {
    this.#parts = parts
  }

  /** Takes one batch from each stream that has any, and returns the milliseconds to wait before the next pass. */
  async pass(): Promise<number> {
    const { database, metrics, clock } = this.#parts
    const startedAt = clock()
    const known = this.#known
    this.#known = undefined
    this.isQuiet = false
    this.#wasCutShort = false
    await this.#holdLease()
    if (!this.isActive) {
      metrics.standBy()
      return STANDBY_MS
    }
    const { position, reattribution } = known ?? (await this.#start())
    const waiting = await readWaitingRanges(database, position.taken)
    this.isQuiet = waiting.length === 0
    metrics.waiting(waiting, position.progress.sequence)
    for (const stream of waiting) await this.#takeWithinMemory(position, stream)
    const hasMore = await this.#reattribute(position, reattribution)
    await this.#sweepIfDue(position)
    this.#known = { position, reattribution }
    return hasMore || this.#wasCutShort ? 0 : pauseAfter(waiting, clock() - startedAt)
  }

  async #start(): Promise<{ position: SequencerPosition; reattribution: Reattribution }> {
    const { database, clock } = this.#parts
    const position = await resume(database, clock)
    if (await needsCarryOver(database, position.progress))
      await this.#writeEvents(position, await carryOver(database, position.progress))
    const policy = await this.#parts.supervisor?.changeOfPolicy(database, position.progress.sequence)
    if (policy) await this.#writeEvents(position, [policy])
    const reattribution = new Reattribution(database, clock)
    // If a damaged summary makes every batch fail, the job that repairs it must still get its turn. If the job is what
    // fails, the batches must get theirs; it then runs again after them, where its failure is reported.
    return this.#reattribute(position, reattribution).then(
      () => ({ position, reattribution }),
      async () => ({ position: await resume(database, clock), reattribution: new Reattribution(database, clock) }),
    )
  }

  /**
   * Reads the next batch's arrivals. An erasure is a batch by itself, so that it is decided with everything before it
   * stored, and everything after it knows of it. One that a hold forbids is dropped. The erasures of one person's
   * sessions share a batch.
   */
  async #readBatch({ progress }: SequencerPosition, waiting: InboxRange): Promise<[InboxRange, Arrival[]]> {
    const { database } = this.#parts
    const arrivals = await readArrivals(database, waiting)
    const at = arrivals.findIndex((arrival) => 'event' in arrival && isErasure(arrival.event))
    const erasure = arrivals[at]
    if (!erasure || !('event' in erasure) || !isErasure(erasure.event)) return [waiting, arrivals]
    this.#wasCutShort = true
    if (at > 0) return [{ ...waiting, through: erasure.position - 1 }, arrivals.slice(0, at)]
    if (isJoint(erasure.event)) return this.#readJointErasures(waiting, arrivals, erasure.event, progress.sequence)
    const event = await decideErasure(database, erasure.event, progress.sequence)
    return [{ ...waiting, through: erasure.position }, event ? [{ ...erasure, event }] : []]
  }

  async #readJointErasures(
    waiting: InboxRange,
    arrivals: Arrival[],
    first: ErasureDraft,
    through: number,
  ): Promise<[InboxRange, Arrival[]]> {
    const run: (ArrivedEvent & { event: ErasureDraft })[] = []
    for (const arrival of arrivals) {
      if (!('event' in arrival && belongsWith(first, arrival.event))) break
      run.push({ ...arrival, event: arrival.event })
    }
    const requests = run.map(({ event }) => event)
    const decided = await decideJointly(this.#parts.database, requests, through)
    const allowed = run.flatMap((arrival, index) => (decided[index] ? { ...arrival, event: decided[index] } : []))
    return [{ ...waiting, through: run.at(-1)?.position ?? waiting.after }, allowed]
  }

  async #takeWithinMemory(position: SequencerPosition, { stream, first, last }: WaitingRange): Promise<void> {
    const size = Math.min(last - first + 1, this.#batchPositions)
    this.#wasCutShort ||= size <= last - first
    try {
      await this.#take(position, { stream, after: first - 1, through: first - 1 + size })
      this.#batchPositions = Math.min(BATCH_POSITIONS, Math.ceil(this.#batchPositions * 1.2))
    } catch (error) {
      const mayBeItsSize = error instanceof StoreError && (error.answered || error.kind === 'TIMEOUT')
      if (mayBeItsSize) this.#batchPositions = Math.ceil(size / 2)
      throw error
    }
  }

  async #take(position: SequencerPosition, waiting: InboxRange): Promise<void> {
    const { database, metrics, detector, clock } = this.#parts
    const [[range, arrivals], hits] = await Promise.all([
      this.#readBatch(position, waiting),
      detector.scan(database, waiting),
    ])
    await noteBootstrapCalls(database, arrivals)
    const batch = new Batch(await readBatchContext(database, range, arrivals), position.progress, clock())
    for (const arrival of arrivals) batch.add(arrival)
    metrics.resent(arrivals.length - batch.entries.length)
    await this.#keepLease()
    await this.#commit(batch, range, hits)
    await this.#keepLease()
    await this.#complete(position, batch, range)
    if (batch.entries.some(({ event }) => event.type === 'redaction')) this.#sweptAt = 0
    await this.#keepLease()
  }

  /**
   * A long pass can outlast the lease, so the lease is renewed between steps. No timer renews it, so a node that hangs
   * still loses it.
   */
  async #keepLease(): Promise<void> {
    if (Math.abs(this.#parts.clock() - this.#heldAt) >= RENEW_AFTER_MS) await this.#holdLease()
  }

  async #holdLease(): Promise<void> {
    this.#heldAt = this.#parts.clock()
    this.isActive = await this.#parts.lease.hold()
  }

  #reattribute(position: SequencerPosition, reattribution: Reattribution): Promise<boolean> {
    return reattribution.step(position.progress.sequence, (sessions) =>
      this.#writeWithoutArrivals(position, (batch) => {
        for (const session of sessions) batch.reopen(session)
      }),
    )
  }

  async #writeEvents(position: SequencerPosition, events: OwnEventDraft[]): Promise<void> {
    if (events.length === 0) return
    await this.#writeWithoutArrivals(position, (batch) => {
      for (const event of events) batch.derive(event)
    })
  }

  async #writeWithoutArrivals(position: SequencerPosition, fill: (batch: Batch) => void): Promise<void> {
    const { database, clock } = this.#parts
    const batch = new Batch(emptyContext(await readRevocations(database)), position.progress, clock())
    fill(batch)
    await this.#commit(batch, NO_RANGE, [])
    await this.#complete(position, batch, NO_RANGE)
  }

  async #commit(batch: Batch, { stream }: InboxRange, hits: TextHit[]): Promise<void> {
    const { database, detector, supervisor } = this.#parts
    const decided = await decideAttribution(database, batch.sessions, batch.revocations)
    const older = decided.filter((summary) => batch.hasEarlierRecords(summary))
    for (const event of await keepUnderHolds(database, older)) batch.derive(event)
    batch.conclude()
    detector.detect(batch, hits)
    await supervisor?.queue(database, batch)
    await appendToLedger(database, stream, batch.entries)
  }

  /**
   * Writes everything that is derived from a committed batch, then publishes it. After a crash, `resume` does the same
   * work.
   */
  async #complete(position: SequencerPosition, batch: Batch, range: InboxRange): Promise<void> {
    const { database, metrics } = this.#parts
    const { progress } = position
    const { entries, ownEvents } = batch
    const sequence = progress.sequence + entries.length
    const filing = { first: progress.sequence + 1, erasures: erasuresIn(ownEvents), isResuming: false }
    if (entries.some(({ recordHash }) => recordHash)) await fileRecords(database, range, filing)
    await applyOwnEvents(database, ownEvents)
    await saveSummaries(database, batch.summaries, sequence)
    position.progress = { ...progress, sequence, recorded_at: batch.recordedAt }
    await publish(database, position.progress, new Map([[range.stream, range.through]]))
    position.taken.set(range.stream, range.through)
    metrics.numbered(entries)
  }

  async #sweepIfDue({ taken }: SequencerPosition): Promise<void> {
    const now = this.#parts.clock()
    if (Math.abs(now - this.#sweptAt) < SWEEP_EVERY_MS) return
    this.#sweptAt = now
    await sweepInbox(this.#parts.database, taken)
  }
}

/**
 * How long to wait before the next pass. Each batch has a fixed cost, so under load a longer pause gives larger batches
 * and more throughput. Arrivals also accumulate during a pass, so a long pass shortens the pause.
 */
function pauseAfter(waiting: WaitingRange[], passMs: number): number {
  const largest = Math.max(0, ...waiting.map(({ first, last }) => last - first + 1))
  if (largest === 0) return QUIET_MS

  return largest > BUSY_ARRIVALS ? Math.max(0, Math.min(BUSY_MS, 2 * BUSY_MS - passMs)) : LIGHT_MS
}
