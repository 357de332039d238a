import { standingOf } from '../../core/model/stamp.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import { CountedSteps } from './counted-steps.ts'
import { type SessionSummary, standingIn } from './summary.ts'
import { applyChanges, copyTotals, noTotals } from './totals.ts'

/**
 * Keeps a summary's `trusted` totals. The records of the highest standing are matched among themselves, as in the
 * transcript, so that no weaker record can take one's partner.
 */
export class TrustedSteps {
  readonly #summary: SessionSummary
  #standing: number
  #steps = new CountedSteps()
  /** Most sessions never get a weaker record, so matching waits until the totals need it. */
  #unmatched: FiledRecord[] = []

  constructor(summary: SessionSummary) {
    this.#summary = summary
    this.#standing = standingIn(summary)
  }

  recall(record: FiledRecord): void {
    if (standingOf(record) === this.#standing) this.#unmatched.push(record)
  }

  /** Call this once the summary knows of the record's sender, and before it counts the record's step. */
  add(record: FiledRecord): void {
    const summary = this.#summary
    if (standingIn(summary) !== this.#standing) this.#startAfresh()
    if (standingOf(record) < this.#standing) summary.trusted ??= copyTotals(summary)
    else if (!summary.trusted) this.#unmatched.push(record)
    else {
      for (const earlier of this.#unmatched.splice(0)) this.#steps.add(earlier)
      applyChanges(summary.trusted, this.#steps.add(record))
    }
  }

  /** The first record of a higher standing takes all the earlier ones out of the totals. */
  #startAfresh(): void {
    this.#standing = standingIn(this.#summary)
    this.#steps = new CountedSteps()
    this.#unmatched = []
    if (this.#summary.counts.records > 1) this.#summary.trusted = noTotals()
  }
}
