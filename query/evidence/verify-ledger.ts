import type { Database } from '../../core/store/database.ts'
import { LEAF_HASH, MATCHES_CHECKSUM } from '../ledger/hashes.ts'
import type { Redaction } from '../ledger/redactions.ts'
import { readRedactions } from '../ledger/redactions.ts'
import { GrowingTree } from './merkle.ts'
import type { Inspection } from './report.ts'
import { type Checkpoint, checkpointsIn, openNote } from './signed-note.ts'

export interface Expectations {
  origin: string
  size: number
  trustedKeys: Buffer[]
  /** Checkpoints kept outside the database. `source` names each one in fault messages. */
  checkpoints: (Checkpoint & { source: string })[]
}

interface Entry {
  sequence: number
  session_id: string
  leaf: string
  is_expired: number
  is_intact: number
}

const PAGE_ROWS = 20_000

/**
 * An entry is intact if its checksum matches and its look-up columns still agree with the event they were copied from.
 */
const IS_INTACT = `${MATCHES_CHECKSUM}
  AND JSONExtract(event, 'Tuple(sequence UInt64, type String, session_id String, action String, recorded_at String)')
      = (sequence, type, session_id, action, concat(replaceOne(toString(recorded_at), ' ', 'T'), 'Z'))
  AND subject = if(record_hash = '', session_id, '')`

/**
 * Rebuilds the Merkle tree from the ledger's rows and compares it with every checkpoint. Yields the number of entries
 * checked so far, and returns the ledger's `redaction` events.
 */
export async function* verifyLedger(
  database: Database,
  expected: Expectations,
  inspection: Inspection,
): AsyncGenerator<number, Redaction[]> {
  const tree = new GrowingTree()
  const signed = new Signatures(expected, inspection)
  const redactions: Redaction[] = []
  let lastExpired = 0

  for (let after = 0; after < expected.size; after += PAGE_ROWS) {
    const range = { after, through: Math.min(expected.size, after + PAGE_ROWS) }
    const entries = await database.query<Entry>(
      `SELECT sequence, session_id, hex(${LEAF_HASH}) AS leaf, event = '' AS is_expired, ${IS_INTACT} AS is_intact
       FROM ledger WHERE sequence > {after:UInt64} AND sequence <= {through:UInt64}
       ORDER BY sequence, is_intact DESC`,
      range,
    )
    const checkpoints = await signed.within(database, range)
    redactions.push(...(await readRedactions(database, range)))
    const skipTo = (sequence: number): void => {
      if (tree.size + 1 === sequence) return
      const [first, last] = [tree.size + 1, sequence - 1]
      const what =
        first === last
          ? `Entry ${first} of the ledger is missing.`
          : `Entries ${first} to ${last} of the ledger are missing.`
      inspection.fault(last === expected.size ? 'truncated' : 'removed', what, first)
      while (tree.size < last) tree.append(Buffer.alloc(32))
    }
    for (const { sequence, session_id, leaf, is_expired, is_intact } of entries) {
      if (sequence <= tree.size) {
        inspection.fault('inserted', `The ledger has a second entry numbered ${sequence}.`, sequence, session_id)
        continue
      }
      skipTo(sequence)
      if (is_expired) lastExpired = sequence
      else if (!is_intact)
        inspection.fault('altered', `Entry ${sequence} of the ledger has been altered.`, sequence, session_id)
      tree.append(Buffer.from(leaf, 'hex'))
      for (const checkpoint of checkpoints.get(sequence) ?? []) signed.compare(checkpoint, tree.root())
    }
    skipTo(range.through + 1)
    inspection.report.checked = range.through
    yield range.through
  }

  signed.conclude()
  // A retention run that began during this check has its event after the entries that were read, so read those too.
  redactions.push(...(await readRedactions(database, { after: expected.size, through: Number.MAX_SAFE_INTEGER })))
  const isAllowed = ({ action, details }: Redaction): boolean =>
    action === 'expire_metadata' && Number(details.through_sequence) >= lastExpired
  if (lastExpired > 0 && !redactions.some(isAllowed)) {
    inspection.fault(
      'removed',
      `Entry ${lastExpired} was emptied, and no retention run accounts for that.`,
      lastExpired,
    )
  }
  return redactions
}

type Sourced = Expectations['checkpoints'][number]

class Signatures {
  readonly #expected: Expectations
  readonly #inspection: Inspection
  #hasDiverged = false
  #untrusted = 0

  constructor(expected: Expectations, inspection: Inspection) {
    this.#expected = expected
    this.#inspection = inspection
  }

  /**
   * The checkpoints whose sizes lie in the range, by size. A checkpoint's own entry comes after the entries it covers,
   * so the query looks past the end of the range.
   */
  async within(database: Database, range: { after: number; through: number }): Promise<Map<number, Sourced[]>> {
    const rows = await database.query<{ sequence: number; note: string }>(
      `SELECT sequence, JSONExtractString(event, 'checkpoint') AS note FROM ledger
       WHERE type = 'checkpoint' AND sequence > {after:UInt64} AND sequence <= {through:UInt64} + ${10 * PAGE_ROWS}
         AND JSONExtractUInt(event, 'tree_size') > {after:UInt64} AND JSONExtractUInt(event, 'tree_size') <= {through:UInt64}`,
      range,
    )
    const inside = rows.flatMap(({ sequence, note }) =>
      checkpointsIn(note).map((found) => ({ ...found, source: `The checkpoint in entry ${sequence}` })),
    )
    const bySize = new Map<number, Sourced[]>()
    for (const checkpoint of [...inside, ...this.#expected.checkpoints]) {
      bySize.set(checkpoint.size, [...(bySize.get(checkpoint.size) ?? []), checkpoint])
    }
    return bySize
  }

  compare(checkpoint: Sourced, root: Buffer): void {
    const { report } = this.#inspection
    const { source, size, note, origin } = checkpoint
    const isOutside = this.#expected.checkpoints.includes(checkpoint)
    const { signature } = openNote(note, this.#expected.trustedKeys)
    if (signature === 'invalid') this.#inspection.fault('bad_signature', `${source} has a false signature.`, size)
    else if (origin === this.#expected.origin && checkpoint.root.equals(root)) {
      if (signature === 'valid') report.signed_through = size
      else this.#untrusted++
    } else if (isOutside || !this.#hasDiverged) {
      // Once the ledger has diverged, every later checkpoint in it fails too, so only the first is reported.
      this.#hasDiverged = true
      const between = `between entries ${report.signed_through + 1} and ${size}`
      this.#inspection.fault(
        'rewritten',
        `${source} does not match the ledger, which has been rewritten ${between}.`,
        size,
      )
    }
  }

  conclude(): void {
    const { size: end, checkpoints } = this.#expected
    for (const { source, size } of checkpoints.filter(({ size }) => size > end)) {
      this.#inspection.fault(
        'truncated',
        `${source} covers ${size} entries, and the ledger has been cut to ${end}.`,
        end + 1,
      )
    }
    if (this.#untrusted === 0) return
    const advice = 'Give every query node the same AUDIT_SIGNING_KEY, or list the key in AUDIT_TRUSTED_KEYS.'
    if (this.#inspection.report.signed_through > 0)
      this.#inspection.warn(`${this.#untrusted} checkpoints are by an unknown key. ${advice}`)
    else this.#inspection.fault('bad_signature', `No checkpoint is signed by a trusted key. ${advice}`)
  }
}
