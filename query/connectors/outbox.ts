import { setTimeout as sleep } from 'node:timers/promises'
import type { Clock } from '../../core/clock.ts'
import { SECOND } from '../../core/clock.ts'
import { recordRow } from '../../core/intake/inbox-rows.ts'
import type { TelemetryRecord } from '../../core/model/record.ts'
import type { Stamp } from '../../core/model/stamp.ts'
import type { Database } from '../../core/store/database.ts'
import { readCollection, readState, type StateWrite, writeState } from '../../core/store/state.ts'
import type { NodeJournal } from '../ledger/node-journal.ts'

export interface OutboxParts {
  connector: string
  stamp: Stamp
  metadataAttributes: ReadonlySet<string>
  journal: Pick<NodeJournal, 'append' | 'isDrained'>
  database: Database
  clock: Clock
}

const SAVE_EVERY_MS = 5 * SECOND
const DRAIN_POLL_MS = 50

/**
 * Takes a connector's records, and the marks that say how far it has read. A mark is saved only once the records before
 * it have gone through the journal into ClickHouse. So neither a kill, nor the loss of this node, nor a restored backup
 * leaves a mark ahead of its records; what is read twice, the sequencer drops.
 */
export class Outbox {
  readonly #parts: OutboxParts
  /** The marks that are not saved yet, as JSON, by kind and id. */
  readonly #unsaved = new Map<string, Map<string, string>>()
  #savedAt = performance.now()

  constructor(parts: OutboxParts) {
    this.#parts = parts
  }

  async file(records: TelemetryRecord[]): Promise<void> {
    const { journal, stamp, metadataAttributes, clock } = this.#parts
    if (records.length > 0)
      await journal.append(records.map((record) => recordRow(record, stamp, clock(), metadataAttributes)))
  }

  /** Call this only after `file` has resolved for all that the mark covers. A mark holds no content. Null removes it. */
  mark(kind: string, id: string, value: object | null): void {
    this.#unsaved.set(kind, (this.#unsaved.get(kind) ?? new Map()).set(id, JSON.stringify(value)))
  }

  async markOf<Mark>(kind: string, id: string): Promise<Mark | undefined> {
    const unsaved = this.#unsaved.get(kind)?.get(id)
    return unsaved
      ? (JSON.parse(unsaved) ?? undefined)
      : readState<Mark>(this.#parts.database, this.#collection(kind), id)
  }

  async marksOf<Mark>(kind: string): Promise<Map<string, Mark>> {
    const marks = await readCollection<Mark>(this.#parts.database, this.#collection(kind))
    for (const [id, json] of this.#unsaved.get(kind) ?? []) {
      if (json === 'null') marks.delete(id)
      else marks.set(id, JSON.parse(json))
    }
    return marks
  }

  async saveIfDue(signal: AbortSignal): Promise<void> {
    if (performance.now() - this.#savedAt >= SAVE_EVERY_MS) await this.save(signal)
  }

  async save(signal: AbortSignal): Promise<void> {
    const { journal, database } = this.#parts
    if (this.#unsaved.size === 0) return
    while (!journal.isDrained()) await sleep(DRAIN_POLL_MS, undefined, { signal })
    const [latest] = await database.query<{ version: number }>(
      'SELECT max(version) AS version FROM state WHERE collection IN {collections:Array(String)}',
      { collections: [...this.#unsaved.keys()].map((kind) => this.#collection(kind)) },
    )
    const version = (latest?.version ?? 0) + 1
    const writes = [...this.#unsaved].flatMap(([kind, marks]) =>
      [...marks].map(
        ([id, json]): StateWrite => ({ collection: this.#collection(kind), id, version, value: JSON.parse(json) }),
      ),
    )
    await writeState(database, writes)
    this.#unsaved.clear()
    this.#savedAt = performance.now()
  }

  #collection(kind: string): string {
    return `connector/${this.#parts.connector}/${kind}`
  }
}
