import { hash } from 'node:crypto'
import { at, listAt, textAt } from './upstream.ts'

/** An inline file with more characters than this is kept by its size and hash only. */
export const MAX_INLINE_CHARS = 256 * 1024

const isPlainText = (block: unknown): boolean => at(block, 'type') === 'text' && typeof at(block, 'text') === 'string'

/** The text of a list of blocks, with a placeholder for each that is no text. Null if there is no list. */
export function textOfBlocks(blocks: unknown): string | null {
  if (!Array.isArray(blocks)) return textAt(blocks)
  return blocks.map((block) => (isPlainText(block) ? at(block, 'text') : `[${at(block, 'type')}]`)).join('\n')
}

/** What the text leaves out: images, documents, search results, and text with more to it, such as citations. */
export function otherBlocks(blocks: unknown): unknown[] | undefined {
  const others = listAt(blocks).filter((block) => !isPlainText(block) || Object.keys(block as object).length > 2)
  return others.length > 0 ? others.map(withoutLargeFile) : undefined
}

function withoutLargeFile(block: unknown): unknown {
  const source = at(block, 'source') as object
  const data = textAt(source, 'data')
  if (data === null || data.length <= MAX_INLINE_CHARS) return block
  const bytes = Buffer.from(data, at(source, 'type') === 'base64' ? 'base64' : 'utf8')
  return {
    ...(block as object),
    source: { ...source, data: undefined, size_bytes: bytes.length, sha256: hash('sha256', bytes) },
  }
}
