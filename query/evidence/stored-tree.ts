import { PlainError } from '../../core/errors.ts'
import { type Database, jsonLines } from '../../core/store/database.ts'
import { LEAF_HASH, MATCHES_CHECKSUM } from '../ledger/hashes.ts'
import { nodeHash, proofRanges, rootOf, splitOf } from './merkle.ts'

/** Level 0 holds the ledger's leaves. Each node of a higher level is the root of this many nodes of the level below. */
export const WIDTH = 256
const TILES_AT_ONCE = 64
const PROVEN_TILES_AT_ONCE = 32

export interface TreeNode {
  level: number
  position: number
  hash: string
}

export class BrokenLedgerError extends PlainError {}

/**
 * The ledger's Merkle tree, of which only every eighth layer is stored. An instance caches what it reads, so make a new
 * one for each job.
 */
export class StoredTree {
  readonly #database: Database
  readonly #size: number
  readonly #tiles = new Map<string, Buffer[]>()
  readonly #subtrees = new Map<string, Buffer>()

  constructor(database: Database, size: number) {
    this.#database = database
    this.#size = size
  }

  /** Stores the nodes that the tree has gained since it was last grown. */
  async grow(): Promise<void> {
    for (let level = 1; WIDTH ** level <= this.#size; level++) {
      const end = Math.floor(this.#size / WIDTH ** level)
      for (let from = await this.storedNodes(level); from < end; from += TILES_AT_ONCE) {
        const positions = Array.from({ length: Math.min(TILES_AT_ONCE, end - from) }, (_, offset) => from + offset)
        await this.store(await this.compute(level, positions))
      }
    }
  }

  /** How far a level has been stored. */
  async storedNodes(level: number): Promise<number> {
    const [stored] = await this.#database.query<{ next: number }>(
      'SELECT if(count() = 0, 0, max(position) + 1) AS next FROM tree WHERE level = {level:UInt8}',
      { level },
    )
    return stored?.next ?? 0
  }

  /** Nodes as they follow from the level below. */
  async compute(level: number, positions: number[]): Promise<TreeNode[]> {
    const tiles = await this.#read(level - 1, positions)
    return positions.map((position, at) => ({ level, position, hash: rootOf(tiles[at] ?? []).toString('hex') }))
  }

  store(nodes: TreeNode[]): Promise<void> {
    return this.#database.insert({ table: 'tree', columns: ['level', 'position', 'hash'] }, jsonLines(nodes))
  }

  /**
   * The hash of the leaves in [start, end), which must form a subtree. If `start` is 0, this is the root of the tree at
   * size `end`.
   */
  async hashOf(start: number, end: number): Promise<Buffer> {
    const size = end - start
    const known = this.#subtrees.get(`${start}-${end}`)
    if (known) return known
    let level = 0
    while (WIDTH ** (level + 1) <= size) level++
    const [first, middle] = [start / WIDTH ** level, start + splitOf(size)]
    const hash =
      size === WIDTH ** level
        ? ((await this.#tile(level, Math.floor(first / WIDTH)))[first % WIDTH] as Buffer)
        : nodeHash(await this.hashOf(start, middle), await this.hashOf(middle, end))
    this.#subtrees.set(`${start}-${end}`, hash)
    return hash
  }

  async proofs(indexes: number[]): Promise<Map<number, Buffer[]>> {
    const proofs = new Map<number, Buffer[]>()
    const tiles = [...new Set(indexes.map((index) => Math.floor(index / WIDTH)))].sort((a, b) => a - b)
    for (let from = 0; from < tiles.length; from += PROVEN_TILES_AT_ONCE) {
      const positions = tiles.slice(from, from + PROVEN_TILES_AT_ONCE)
      for (const [at, tile] of (await this.#read(0, positions)).entries()) this.#tiles.set(`0/${positions[at]}`, tile)
      for (const index of indexes.filter((one) => positions.includes(Math.floor(one / WIDTH)))) {
        const proof: Buffer[] = []
        for (const { start, end } of proofRanges(index, this.#size)) proof.push(await this.hashOf(start, end))
        proofs.set(index, proof)
      }
      // Neighbours share most of their proofs, but what is cached for these tiles is of no use for the next.
      for (const position of positions) this.#tiles.delete(`0/${position}`)
      this.#subtrees.clear()
    }
    return proofs
  }

  async #tile(level: number, position: number): Promise<Buffer[]> {
    const tile = this.#tiles.get(`${level}/${position}`) ?? (await this.#read(level, [position]))[0] ?? []
    this.#tiles.set(`${level}/${position}`, tile)
    return tile
  }

  async #read(level: number, positions: number[]): Promise<Buffer[][]> {
    const nodes = Math.floor(this.#size / WIDTH ** level)
    const ranges = positions.map((position) => [position * WIDTH, Math.min(nodes, (position + 1) * WIDTH)] as const)
    const within = (column: string, base: number): string =>
      ranges.map(([start, end]) => `${column} >= ${start + base} AND ${column} < ${end + base}`).join(' OR ')
    const source =
      level === 0
        ? `SELECT sequence - 1 AS position, hex(${LEAF_HASH}) AS hash FROM ledger
           WHERE (${within('sequence', 1)}) AND (event = '' OR ${MATCHES_CHECKSUM})`
        : `SELECT DISTINCT position, hash FROM tree WHERE level = ${level} AND (${within('position', 0)})`
    const rows = await this.#database.query<{ tile: number; hashes: string }>(
      `SELECT intDiv(position, ${WIDTH}) AS tile, arrayStringConcat(arraySort((_, at) -> at, groupArray(hash), groupArray(position))) AS hashes
       FROM (${source}) GROUP BY tile`,
    )
    const byTile = new Map(rows.map(({ tile, hashes }) => [tile, Buffer.from(hashes, 'hex')]))
    return ranges.map(([start, end]) => {
      const bytes = byTile.get(start / WIDTH)
      if (bytes?.length !== 32 * (end - start))
        throw new BrokenLedgerError('The ledger has a gap, a repeat or an altered entry; run "agent-audit verify".')
      return Array.from({ length: end - start }, (_, at) => bytes.subarray(32 * at, 32 * at + 32))
    })
  }
}
