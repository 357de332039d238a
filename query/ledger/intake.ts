import { isDeepStrictEqual } from 'node:util'
import type { Database } from '../../core/store/database.ts'
import type { Detector, Scan } from '../findings/detector.ts'
import { type Arrival, readArrivals, type Stretch } from './inbox.ts'

interface Intake {
  arrivals: Arrival[]
  scan: Scan
}

/** What is in a stretch does not depend on the ledger, so the next can be read while this one is filed. */
export class IntakeReader {
  readonly #database: Database
  readonly #detector: Detector
  #ahead: { stretch: Stretch; intake: Promise<Intake | undefined> } | undefined

  constructor(database: Database, detector: Detector) {
    this.#database = database
    this.#detector = detector
  }

  async read(stretch: Stretch): Promise<Intake> {
    const ahead = this.#ahead
    if (!ahead || !isDeepStrictEqual(ahead.stretch, stretch)) return this.#readNow(stretch)
    this.#ahead = undefined
    return (await ahead.intake) ?? this.#readNow(stretch)
  }

  /** A failure here is met again, and reported, when the stretch is read. */
  readAhead(stretch: Stretch): void {
    this.#ahead = { stretch, intake: this.#readNow(stretch).catch(() => undefined) }
  }

  async #readNow(stretch: Stretch): Promise<Intake> {
    const [arrivals, scan] = await Promise.all([
      readArrivals(this.#database, stretch),
      this.#detector.scan(this.#database, stretch),
    ])
    return { arrivals, scan }
  }
}
