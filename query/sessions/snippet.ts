import { findFolded, type Range } from '../../core/text/find-folded.ts'
import { sliceWhole } from '../../core/text/placeholders.ts'
import { withoutJsonEscapes } from '../../core/text/readable.ts'

const CONTEXT_CHARS = 70
/** A word is given whole if it ends within this distance. Some text, such as a key or a table, has no words. */
const WORD_CHARS = 30
const words = new Intl.Segmenter(undefined, { granularity: 'word' })

/** The first match of the term among a record's values, with some whole words on either side. */
export function snippetOf(values: string[], term: string): string {
  for (const text of values.map(withoutJsonEscapes)) {
    const [match] = findFolded(text, [term])
    if (match) return around(text, match)
  }
  return around(values[0] ?? '', [0, 0])
}

function around(whole: string, [matchStart, matchEnd]: Range): string {
  const offset = Math.max(0, matchStart - CONTEXT_CHARS - WORD_CHARS)
  const text = whole.slice(offset, matchEnd + CONTEXT_CHARS + WORD_CHARS)
  const [from, to] = [Math.max(0, matchStart - CONTEXT_CHARS - offset), matchEnd + CONTEXT_CHARS - offset]
  const segments = words.segment(text)
  const [first, last] = [segments.containing(from), segments.containing(to)]
  const start = first?.index ?? from
  const end = !last ? text.length : last.index === to ? to : last.index + last.segment.length
  return sliceWhole(whole, offset + start, offset + end)
    .trim()
    .toWellFormed()
}
