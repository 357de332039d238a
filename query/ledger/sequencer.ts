import type { Clock } from '../../core/clock.ts'
import { randomHex } from '../../core/model/entry.ts'
import type { Database } from '../../core/store/database.ts'
import { saveSummaries } from '../sessions/repository.ts'
import { appendToLedger, fileRecords } from './append.ts'
import { Batch } from './batch.ts'
import { readHistory } from './history.ts'
import { type Backlog, readArrivals, readBacklog, type Stretch, sweepInbox } from './inbox.ts'
import type { Lease } from './lease.ts'
import type { SequencerMetrics } from './metrics.ts'
import { publish } from './progress.ts'
import { resume, type Standing } from './resume.ts'

const BATCH_POSITIONS = 12_000
const SWEEP_EVERY_MS = 20_000
const IDLE_MS = 150
const BUSY_MS = 900
const BUSY_ARRIVALS = 200
const STANDBY_MS = 500

export interface SequencerParts {
  database: Database
  lease: Lease
  clock: Clock
  metrics: SequencerMetrics
}

/** Moves arrivals from the inbox into the ledger: each distinct record once, numbered without gaps. */
export class Sequencer {
  readonly #parts: SequencerParts
  /** Forgotten after any failure, because a write that failed may still have landed. */
  #standing: Standing | undefined
  #sweptAt = 0

  constructor(parts: SequencerParts) {
    this.#parts = parts
  }

  /** Takes one batch from each stream that has any, and returns the milliseconds to wait before the next pass. */
  async pass(): Promise<number> {
    const { database, lease, metrics } = this.#parts
    const known = this.#standing
    this.#standing = undefined
    if (!(await lease.hold())) {
      metrics.standBy()
      return STANDBY_MS
    }
    const standing = known ?? (await resume(database, randomHex().slice(0, 12)))
    const backlog = await readBacklog(database, standing.taken)
    metrics.waiting(backlog, standing.progress.sequence)
    for (const { stream, first, last } of backlog) {
      await this.#take(standing, { stream, after: first - 1, through: Math.min(last, first - 1 + BATCH_POSITIONS) })
    }
    await this.#sweepIfDue(standing)
    this.#standing = standing
    return pauseAfter(backlog)
  }

  async #take(standing: Standing, stretch: Stretch): Promise<void> {
    const { database, clock, metrics } = this.#parts
    const { progress } = standing
    const arrivals = await readArrivals(database, stretch)
    const records = arrivals.filter((arrival) => 'description' in arrival)
    const recordedAt = Math.max(clock(), progress.recorded_at)
    const batch = new Batch(await readHistory(database, stretch, records), progress.sequence + 1, recordedAt)
    for (const arrival of arrivals) batch.add(arrival)

    const sequence = progress.sequence + batch.entries.length
    await appendToLedger(database, stretch.stream, batch.entries)
    const filed = batch.entries.filter(({ recordHash }) => recordHash !== '')
    if (filed.length > 0) await fileRecords(database, stretch, progress.sequence + 1, false)
    await saveSummaries(database, batch.summaries, sequence)
    standing.progress = { ...progress, sequence, recorded_at: recordedAt }
    await publish(database, standing.progress, new Map([[stretch.stream, stretch.through]]))
    standing.taken.set(stretch.stream, stretch.through)
    metrics.numbered(batch.entries, records.length - filed.length)
  }

  async #sweepIfDue({ taken }: Standing): Promise<void> {
    const now = this.#parts.clock()
    if (Math.abs(now - this.#sweptAt) < SWEEP_EVERY_MS) return
    this.#sweptAt = now
    await sweepInbox(this.#parts.database, taken)
  }
}

/** Each batch has a fixed cost, so under load a longer pause buys throughput. */
function pauseAfter(backlog: Backlog[]): number {
  const largest = Math.max(0, ...backlog.map(({ first, last }) => last - first + 1))
  if (largest > BATCH_POSITIONS) return 0
  return largest > BUSY_ARRIVALS ? BUSY_MS : IDLE_MS
}
