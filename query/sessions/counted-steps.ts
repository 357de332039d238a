import { isProven } from '../../core/model/stamp.ts'
import { StepGroups } from '../records/step-groups.ts'
import { type FiledRecord, keyOf } from '../records/stored-records.ts'

/** How one step changed, as its records before and after. Either list is empty if the step did not exist. */
export interface StepChange {
  before: FiledRecord[]
  after: FiledRecord[]
}

/** Decides which of a session's records count towards its totals, and which of them describe the same step. */
export class CountedSteps {
  /** Of the variants with one key, the one that counts. */
  readonly #byKey = new Map<string, FiledRecord>()
  #groups: StepGroups<FiledRecord> | undefined
  readonly #unmatched = new Set<FiledRecord>()

  /**
   * Returns the steps that the record changes, its own last. The first variant counts, unless a later one proves who
   * sent it and the first does not.
   */
  add(record: FiledRecord): StepChange[] {
    const key = keyOf(record.eventId)
    const rival = record.conflicting ? this.#byKey.get(key) : undefined
    if (rival && (isProven(rival) || !isProven(record))) return []
    this.#byKey.set(key, record)
    const displaced = rival ? [this.#withdraw(rival)] : []
    const after = [...this.#match(record)]
    return [...displaced, { before: after.slice(0, -1), after }]
  }

  #withdraw(record: FiledRecord): StepChange {
    this.#unmatched.delete(record)
    const after = [...(this.#groups?.remove(record) ?? [])]
    return { before: [...after, record], after }
  }

  /** Two spans never describe one step, and most sessions have only spans, so matching waits for a log record. */
  #match(record: FiledRecord): FiledRecord[] {
    if (!this.#groups && record.description.signal === 'span') {
      this.#unmatched.add(record)
      return [record]
    }
    this.#groups ??= new StepGroups()
    for (const span of this.#unmatched) this.#groups.add(span)
    this.#unmatched.clear()
    return this.#groups.add(record)
  }
}
