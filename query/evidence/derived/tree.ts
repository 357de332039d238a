import { deleteRows } from '../../../core/store/database.ts'
import type { Check } from '../check.ts'
import { BrokenLedgerError, StoredTree, type TreeNode, WIDTH } from '../stored-tree.ts'
import { type Difference, reconcile } from './reconcile.ts'

const NODES_AT_ONCE = 64

type Position = Pick<TreeNode, 'level' | 'position'>

/** Recomputes each stored node of the Merkle tree from the level below it, from the lowest level upwards. */
export const treeCheck: Check<Position> = {
  weight: 2,
  async step(context, from = { level: 1, position: 0 }) {
    const { database, size, inspection } = context
    const { level, position: first } = from
    const tree = new StoredTree(database, size)
    // The last nodes are stored only when the next checkpoint is signed.
    const end = Math.min(await tree.storedNodes(level), Math.floor(size / WIDTH ** level))
    // After a fault in the ledger, the nodes above it would only report that fault again.
    if (end === 0 || inspection.report.faults.some(({ sequence }) => sequence !== null)) return { share: 1 }
    const positions = Array.from({ length: Math.min(NODES_AT_ONCE, end - first) }, (_, offset) => first + offset)

    await reconcile<Difference & { node: TreeNode }>(context, {
      async find() {
        const expected = await tree.compute(level, positions).catch(unlessBroken)
        const stored = await database.query<TreeNode>(
          'SELECT DISTINCT position, hash FROM tree WHERE level = {level:UInt8} AND position IN {positions:Array(UInt64)}',
          { level, positions },
        )
        const hashAt = (position: number): string =>
          stored.flatMap((node) => (node.position === position ? node.hash : [])).join()
        return expected
          .filter(({ position, hash }) => hashAt(position) !== hash)
          .map((node) => ({
            kind: 'altered',
            node,
            description: `Node ${level}/${node.position} of the tree is wrong.`,
          }))
      },
      async correct(differences) {
        const nodes = differences.map(({ node }) => node)
        const wrong = { level, positions: nodes.map(({ position }) => position) }
        await deleteRows(database, 'tree', 'level = {level:UInt8} AND position IN {positions:Array(UInt64)}', wrong)
        await tree.store(nodes)
      },
    })
    const position = first + NODES_AT_ONCE
    const next = position < end ? { level, position } : { level: level + 1, position: 0 }
    return { next, share: level === 1 ? position / end : 1 }
  },
}

/** What lies below such nodes is damaged, which the check of that level reports. */
function unlessBroken(error: unknown): TreeNode[] {
  if (error instanceof BrokenLedgerError) return []
  throw error
}
