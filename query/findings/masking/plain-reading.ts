import type { Range } from '../../../core/text/find-folded.ts'
import { CLASSES, plainForm, unescaped, unescapeJson } from '../../../core/text/folding.ts'

/** A text as the rules read it: unescaped and in plain form. */
export interface PlainReading {
  text: string
  /** The characters of the original that a range of `text` was made from. */
  originOf(range: Range): Range
}

const HEX = '[\\da-fA-F]'
const MARK = '[\\p{M}\\u1160-\\u11ff\\uff9e\\uff9f]'

// Each stage changes one character at a time, so that a match can be traced back. Normalising takes time by the square
// of the marks on one letter, so their number is bounded.
const STAGES: [pieces: RegExp, change: (piece: string) => string][] = [
  [
    new RegExp(String.raw`\\u[dD][89abAB]${HEX}{2}\\u[dD][c-fC-F]${HEX}{2}|\\u${HEX}{4}|\\["\\/nrtbf]`, 'g'),
    unescapeJson,
  ],
  [new RegExp(`%[c-fC-F]${HEX}(?:%[89abAB]${HEX}){1,3}|%${HEX}{2}`, 'g'), unescaped],
  [new RegExp(`[${CLASSES.invisible}]+`, 'gu'), () => ''],
  [new RegExp(`[^\\0-\\x7f]${MARK}{0,30}|[a-zA-Z<=>]${MARK}{1,30}`, 'gu'), plainForm],
  // The scan for findings ends a value at U+001F, as a space ends a word.
  [new RegExp(`[ \\x1f${CLASSES.otherSpace}]{2,}|[\\x1f${CLASSES.otherSpace}]`, 'g'), () => ' '],
]

/** A piece that a stage changed: where it lay before, and where it lies after. */
interface Edit {
  before: Range
  after: Range
}

export function plainReading(original: string): PlainReading {
  const history: Edit[][] = []
  let text = original
  for (const [pieces, change] of STAGES) {
    const [edits, known] = [[] as Edit[], new Map<string, string>()]
    let growth = 0
    text = text.replace(pieces, (piece: string, at: number) => {
      const changed = known.get(piece) ?? change(piece)
      known.set(piece, changed)
      if (changed === piece) return piece
      edits.push({ before: [at, at + piece.length], after: [at + growth, at + growth + changed.length] })
      growth += changed.length - piece.length
      return changed
    })
    history.push(edits)
  }
  return {
    text,
    originOf: (range) =>
      history.reduceRight<Range>(
        ([start, end], edits) => [sourceOf(edits, start)[0], sourceOf(edits, end - 1)[1]],
        range,
      ),
  }
}

/** What the code unit at an offset was made from. */
function sourceOf(edits: Edit[], at: number): Range {
  let [low, high] = [0, edits.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if ((edits[middle]?.after[0] ?? 0) <= at) low = middle + 1
    else high = middle
  }
  const edit = edits[low - 1]
  if (edit && at < edit.after[1]) return edit.before
  const start = edit ? at - edit.after[1] + edit.before[1] : at
  return [start, start + 1]
}
