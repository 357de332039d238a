import { type Clock, HOUR, SECOND } from '../../core/clock.ts'
import { writeFileDurably } from '../../core/durable-file.ts'
import type { Settings } from '../../core/settings/environment.ts'
import { readSecretFile } from '../../core/settings/secrets.ts'
import type { Database } from '../../core/store/database.ts'
import { readLatestEvents } from '../feed/feed.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { type Checkpoint, checkpointsIn, signCheckpoint } from './signed-note.ts'
import { lastCheckpointPath, originOf, readSigner } from './signing-key.ts'
import { BrokenLedgerError, StoredTree } from './stored-tree.ts'

const BUSY_EVERY_MS = 30 * SECOND
const LOOK_EVERY_MS = SECOND

/** The last checkpoint that this node signed. */
export function readOwnCheckpoint(settings: Settings): Checkpoint | undefined {
  return checkpointsIn(readSecretFile(lastCheckpointPath(settings)) ?? '')[0]
}

/** Signs checkpoints, and never one that contradicts an earlier one. */
export class Notary {
  readonly #parts: { database: Database; settings: Settings; record: Recorder; clock: Clock }
  #signing: Promise<unknown> = Promise.resolve()
  #last: { size: number; at: number }

  constructor(database: Database, settings: Settings, record: Recorder, clock: Clock) {
    this.#parts = { database, settings, record, clock }
    this.#last = { size: readOwnCheckpoint(settings)?.size ?? -1, at: clock() }
  }

  /** When this node last signed, or else when it started. */
  get signedAt(): number {
    return this.#last.at
  }

  async pass(): Promise<number> {
    const age = Math.abs(this.#parts.clock() - this.#last.at)
    if (age < BUSY_EVERY_MS) return LOOK_EVERY_MS
    const { sequence } = await readProgress(this.#parts.database)
    // Signing adds one `checkpoint` event, so a single new event does not count as activity.
    if (sequence > this.#last.size + 1 || (sequence > 0 && age >= HOUR - BUSY_EVERY_MS)) await this.sign()
    return LOOK_EVERY_MS
  }

  /** Signs a checkpoint over every event that is in the feed. The feed must not be empty. */
  sign(): Promise<Checkpoint> {
    const signed = this.#signing.then(() => this.#signNow())
    this.#signing = signed.catch(() => {})
    return signed
  }

  async #signNow(): Promise<Checkpoint> {
    const { database, settings, record, clock } = this.#parts
    const own = readOwnCheckpoint(settings)
    const { sequence: size, ledger_id } = await readProgress(database)
    const origin = originOf(ledger_id)
    if (own && own.origin !== origin) {
      throw new BrokenLedgerError(
        'The database holds another ledger than this node last signed; if that is meant, move the file last-checkpoint out of the data directory.',
      )
    }
    const tree = new StoredTree(database, size)
    await tree.grow()
    const [latest] = await readLatestEvents(database, { through: size, types: ['checkpoint'], limit: 1 })
    const earlier = [...(own ? [own] : []), ...checkpointsIn(latest?.type === 'checkpoint' ? latest.checkpoint : '')]
    for (const before of earlier) {
      if (before.size <= size && (await tree.hashOf(0, before.size)).equals(before.root)) continue
      throw new BrokenLedgerError(
        'The ledger contradicts a checkpoint, so no more are signed; run "agent-audit verify".',
      )
    }
    const checkpoint = signCheckpoint(readSigner(settings), origin, size, await tree.hashOf(0, size))
    await writeFileDurably(lastCheckpointPath(settings), checkpoint.note)
    await record({
      type: 'checkpoint',
      tree_size: size,
      root_hash: checkpoint.root.toString('base64'),
      checkpoint: checkpoint.note,
    })
    this.#last = { size, at: clock() }
    return checkpoint
  }
}
