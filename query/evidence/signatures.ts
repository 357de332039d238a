import type { CheckContext } from './check.ts'
import { type Checkpoint, checkpointsIn, openNote } from './signed-note.ts'
import { readTrustedKeys } from './signing-key.ts'

/** A checkpoint's own entry comes after the entries that it covers, though never as far after as this. */
const LOOK_AHEAD = 200_000

/** `source` names the checkpoint in a fault's description. */
export type Sourced = Checkpoint & { source: string; isInLedger?: true }

/** What comparing the checkpoints has shown so far. */
export interface SignatureTally {
  origin: string
  /** The last checkpoint that this node had signed when the run began. */
  ownNote: string
  hasDiverged: boolean
  untrusted: number
}

/** Compares the ledger's tree with every checkpoint, in the ledger and outside it. */
export class Signatures {
  readonly tally: SignatureTally
  readonly #context: CheckContext
  readonly #trustedKeys: Buffer[]
  readonly #outside: Sourced[]

  constructor(context: CheckContext, tally: SignatureTally) {
    this.tally = tally
    this.#context = context
    this.#trustedKeys = readTrustedKeys(context.settings)
    this.#outside = [
      ...checkpointsIn(tally.ownNote).map((own) => ({ ...own, source: 'The last checkpoint that this node signed' })),
      ...context.outside.map((given) => ({ ...given, source: `The outside checkpoint of size ${given.size}` })),
    ]
  }

  /** The checkpoints whose sizes lie in the range, by size. */
  async within(range: { after: number; through: number }): Promise<Map<number, Sourced[]>> {
    const rows = await this.#context.database.query<{ sequence: number; note: string }>(
      `SELECT sequence, JSONExtractString(event, 'checkpoint') AS note FROM ledger
       WHERE type = 'checkpoint' AND sequence > {after:UInt64} AND sequence <= {through:UInt64} + ${LOOK_AHEAD}
         AND JSONExtractUInt(event, 'tree_size') > {after:UInt64} AND JSONExtractUInt(event, 'tree_size') <= {through:UInt64}`,
      range,
    )
    const inside = rows.flatMap(({ sequence, note }) =>
      checkpointsIn(note).map(
        (found): Sourced => ({ ...found, source: `The checkpoint in entry ${sequence}`, isInLedger: true }),
      ),
    )
    const bySize = new Map<number, Sourced[]>()
    for (const checkpoint of [...inside, ...this.#outside])
      bySize.set(checkpoint.size, [...(bySize.get(checkpoint.size) ?? []), checkpoint])
    return bySize
  }

  compare(checkpoint: Sourced, root: Buffer): void {
    const { inspection } = this.#context
    const { source, size, note, origin, isInLedger } = checkpoint
    const { signature } = openNote(note, this.#trustedKeys)
    if (signature === 'invalid') inspection.fault('bad_signature', `${source} has a false signature.`, size)
    else if (origin === this.tally.origin && checkpoint.root.equals(root)) {
      if (signature === 'valid') inspection.report.signed_through = size
      else this.tally.untrusted++
    } else if (!isInLedger || !this.tally.hasDiverged) {
      // Once the ledger has diverged, every later checkpoint in it fails too, so only the first is reported.
      this.tally.hasDiverged = true
      const between = `between entries ${inspection.report.signed_through + 1} and ${size}`
      inspection.fault('rewritten', `${source} does not match the ledger, which has been rewritten ${between}.`, size)
    }
  }

  conclude(): void {
    const { size: end, inspection } = this.#context
    for (const { source, size } of this.#outside.filter(({ size }) => size > end))
      inspection.fault('truncated', `${source} covers ${size} entries, and the ledger has been cut to ${end}.`, end + 1)
    if (this.tally.untrusted === 0) return
    const advice = 'Give every query node the same AUDIT_SIGNING_KEY, or list the key in AUDIT_TRUSTED_KEYS.'
    if (inspection.report.signed_through > 0)
      inspection.warn(`${this.tally.untrusted} checkpoints are by an unknown key. ${advice}`)
    else inspection.fault('bad_signature', `No checkpoint is signed by a trusted key. ${advice}`)
  }
}
