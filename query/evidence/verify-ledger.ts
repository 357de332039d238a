import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { LEAF_HASH, MATCHES_CHECKSUM } from '../ledger/hashes.ts'
import { readProgress } from '../ledger/progress.ts'
import { expiredThrough, readExpiries } from '../ledger/redactions.ts'
import type { Check, CheckContext } from './check.ts'
import type { TreeEdge } from './merkle.ts'
import { GrowingTree } from './merkle.ts'
import { readOwnCheckpoint } from './notary.ts'
import type { SignatureTally } from './signatures.ts'
import { Signatures } from './signatures.ts'
import { originOf } from './signing-key.ts'

export interface LedgerPosition {
  tree: TreeEdge
  signatures: SignatureTally
  /** The last entry so far that has been emptied. */
  lastExpired: number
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

/** Retention empties these columns together. An entry that keeps one would escape the count of what is gone. */
const IS_EMPTY = "concat(event, record_hash, type, action, session_id, subject) = ''"

/** Where a check of the ledger starts, and the size up to which it runs. */
export async function startOfLedger(database: Database, settings: Settings): Promise<[LedgerPosition, size: number]> {
  // The checkpoint is read first, because one that is signed in between would cover more than the size that is read.
  const ownNote = readOwnCheckpoint(settings)?.note ?? ''
  const { sequence, ledger_id } = await readProgress(database)
  const signatures = { origin: originOf(ledger_id), ownNote, hasDiverged: false, untrusted: 0 }
  return [{ tree: new GrowingTree().toJSON(), signatures, lastExpired: 0 }, sequence]
}

/** Rebuilds the Merkle tree from the ledger's rows, and compares it with every checkpoint. */
export const ledgerCheck: Check<LedgerPosition> = {
  weight: 3,
  async step(context, from) {
    const { database, settings, inspection, size } = context
    const position = from ?? (await startOfLedger(database, settings))[0]
    const [tree, signatures] = [new GrowingTree(position.tree), new Signatures(context, position.signatures)]
    const lastExpired = (await checkPage(context, tree, signatures)) || position.lastExpired
    inspection.report.checked = tree.size
    if (tree.size < size)
      return { next: { tree: tree.toJSON(), signatures: signatures.tally, lastExpired }, share: tree.size / size }

    signatures.conclude()
    if (lastExpired > expiredThrough(await readExpiries(database))) {
      const description = `Entry ${lastExpired} was emptied, and no retention run accounts for that.`
      inspection.fault('removed', description, lastExpired)
    }
    return { share: 1 }
  },
}

/** Adds the next entries to the tree. Returns the last of them that has been emptied, or 0. */
async function checkPage(context: CheckContext, tree: GrowingTree, signatures: Signatures): Promise<number> {
  const { database, inspection, size } = context
  const range = { after: tree.size, through: Math.min(size, tree.size + PAGE_ROWS) }
  const entries = await database.query<Entry>(
    `SELECT sequence, session_id, hex(${LEAF_HASH}) AS leaf, ${IS_EMPTY} AS is_expired, ${IS_INTACT} AS is_intact
     FROM ledger WHERE sequence > {after:UInt64} AND sequence <= {through:UInt64}
     ORDER BY sequence, is_intact DESC`,
    range,
  )
  const checkpoints = await signatures.within(range)

  function skipTo(sequence: number): void {
    if (tree.size + 1 === sequence) return
    const [first, last] = [tree.size + 1, sequence - 1]
    const what =
      first === last
        ? `Entry ${first} of the ledger is missing.`
        : `Entries ${first} to ${last} of the ledger are missing.`
    inspection.fault(last === size ? 'truncated' : 'removed', what, first)
    while (tree.size < last) tree.append(Buffer.alloc(32))
  }

  let lastExpired = 0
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
    for (const checkpoint of checkpoints.get(sequence) ?? []) signatures.compare(checkpoint, tree.root())
  }
  skipTo(range.through + 1)
  return lastExpired
}
