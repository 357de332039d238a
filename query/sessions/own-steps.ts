import { isProven } from '../../core/model/stamp.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import { CountedSteps } from './counted-steps.ts'
import { ownerOf, type SessionSummary } from './summary.ts'
import { applyChanges, copyTotals, noTotals } from './totals.ts'

/**
 * Keeps a summary's `own` totals. The owner's records are matched among themselves, as in the transcript, so that no
 * other record can take one's partner.
 */
export class OwnSteps {
  readonly #summary: SessionSummary
  #owner: string | undefined
  #steps = new CountedSteps()
  /** Most sessions never get a foreign record, so matching waits until the totals need it. */
  #unmatched: FiledRecord[] = []

  constructor(summary: SessionSummary) {
    this.#summary = summary
    this.#owner = ownerOf(summary)
  }

  recall(record: FiledRecord): void {
    if (this.#isOwn(record)) this.#unmatched.push(record)
  }

  /** Call this once the summary knows of the record's sender, and before it counts the record's step. */
  add(record: FiledRecord): void {
    const summary = this.#summary
    const owner = ownerOf(summary)
    if (owner !== this.#owner) this.#startAfresh(owner)
    if (owner === undefined) return
    if (!this.#isOwn(record)) summary.own ??= copyTotals(summary)
    else if (!summary.own) this.#unmatched.push(record)
    else {
      for (const earlier of this.#unmatched.splice(0)) this.#steps.add(earlier)
      applyChanges(summary.own, this.#steps.add(record))
    }
  }

  /** All the records that came before a new owner's first are foreign. */
  #startAfresh(owner: string | undefined): void {
    this.#owner = owner
    this.#steps = new CountedSteps()
    this.#unmatched = []
    if (this.#summary.counts.records > 1) this.#summary.own = noTotals()
  }

  #isOwn(record: FiledRecord): boolean {
    return record.token === 'connector' || (isProven(record) && record.stamp.token?.user.id === this.#owner)
  }
}
