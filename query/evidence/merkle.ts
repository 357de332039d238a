import { hash } from 'node:crypto'

// The tree of RFC 6962, section 2.1.

export const sha256 = (...parts: (Uint8Array | string)[]): Buffer =>
  hash('sha256', Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part))), 'buffer')

export const leafHash = (...parts: (Uint8Array | string)[]): Buffer => sha256('\u0000', ...parts)

const pair = Buffer.alloc(65, 1)

export function nodeHash(left: Buffer, right: Buffer): Buffer {
  left.copy(pair, 1)
  right.copy(pair, 33)
  return hash('sha256', pair, 'buffer')
}

/** The largest power of two below `size`, which is where a tree of that size splits. */
export function splitOf(size: number): number {
  let split = 1
  while (split * 2 < size) split *= 2
  return split
}

/** A growing tree that keeps only its right edge, so its memory is the logarithm of its size. */
export class GrowingTree {
  size: number
  readonly #edge: Buffer[]

  constructor({ size, edge }: TreeEdge = { size: 0, edge: [] }) {
    this.size = size
    this.#edge = edge.map((node) => Buffer.from(node, 'hex'))
  }

  toJSON(): TreeEdge {
    return { size: this.size, edge: this.#edge.map((node) => node.toString('hex')) }
  }

  append(leaf: Buffer): void {
    let node = leaf
    for (let size = this.size++; size % 2 === 1; size = Math.floor(size / 2))
      node = nodeHash(this.#edge.pop() as Buffer, node)
    this.#edge.push(node)
  }

  root(): Buffer {
    return this.size === 0 ? sha256() : this.#edge.reduceRight((right, left) => nodeHash(left, right))
  }
}

/** All that a growing tree needs to go on. */
export interface TreeEdge {
  size: number
  edge: string[]
}

export function rootOf(leaves: readonly Buffer[]): Buffer {
  const tree = new GrowingTree()
  for (const leaf of leaves) tree.append(leaf)
  return tree.root()
}

/**
 * The ranges of leaves whose hashes make up the inclusion proof for leaf `index`, from the leaf upwards. `isLeft` says
 * on which side of the path a range lies.
 */
export function proofRanges(index: number, size: number): { start: number; end: number; isLeft: boolean }[] {
  const ranges = []
  for (let [start, end] = [0, size]; end - start > 1; ) {
    const middle = start + splitOf(end - start)
    const isLeft = index >= middle
    ranges.unshift(isLeft ? { start, end: middle, isLeft } : { start: middle, end, isLeft })
    if (isLeft) start = middle
    else end = middle
  }
  return ranges
}

export function provesInclusion(
  leaf: Buffer,
  index: number,
  size: number,
  proof: readonly Buffer[],
  root: Buffer,
): boolean {
  const ranges = proofRanges(index, size)
  if (index < 0 || index >= size || proof.length !== ranges.length || proof.some(({ length }) => length !== 32))
    return false
  return proof
    .reduce((node, other, at) => (ranges[at]?.isLeft ? nodeHash(other, node) : nodeHash(node, other)), leaf)
    .equals(root)
}
