import { fold, JSON_ESCAPE, readingsOf, unescaped } from './folding.ts'

export type Range = [start: number, end: number]

/** A letter with its marks, which must be folded together. Half-width voicing signs and Korean finals count as marks. */
const LETTER = /.[\p{M}\u1160-\u11ff\uff9e\uff9f]*/gsu
const ESCAPE_OR_CHARACTER = new RegExp(
  `\\\\u[dD][89abAB][\\da-fA-F]{2}\\\\u[\\da-fA-F]{4}|\\\\u[\\da-fA-F]{4}|${JSON_ESCAPE.source}|%[c-fC-F][\\da-fA-F](?:%[89abAB][\\da-fA-F])+|%[\\da-fA-F]{2}|.`,
  'gsu',
)

/** Text that was made from another, with the offset in that other at which each of its code units began. */
export interface Traced {
  text: string
  /** One longer than the text. */
  origins: number[]
}

function traced(source: Traced, pieces: RegExp, change: (piece: string) => string): Traced {
  const known = new Map<string, string>()
  const [parts, origins]: [string[], number[]] = [[], []]
  let endsInSpace = false
  for (const { 0: piece, index } of source.text.matchAll(pieces)) {
    const changed = known.get(piece) ?? change(piece)
    known.set(piece, changed)
    const part: string = endsInSpace && changed.startsWith(' ') ? changed.slice(1) : changed
    if (part) endsInSpace = part.endsWith(' ')
    parts.push(part)
    for (let unit = 0; unit < part.length; unit++) origins.push(source.origins[index] ?? 0)
  }
  return { text: parts.join(''), origins: [...origins, source.origins.at(-1) ?? 0] }
}

/** Applies `form` letter by letter, to the text as it stands or unescaped. */
export function traceForm(text: string, form: (letter: string) => string, isUnescaped: boolean): Traced {
  const original = { text, origins: Array.from({ length: text.length + 1 }, (_, at) => at) }
  return traced(isUnescaped ? traced(original, ESCAPE_OR_CHARACTER, unescaped) : original, LETTER, form)
}

/** Where in the original the code units from `start` up to `end` came from. */
export function originOfRange({ origins }: Traced, start: number, end: number): Range {
  let after = end
  while (after < origins.length - 1 && origins[after] === origins[end - 1]) after++
  return [origins[start] ?? 0, origins[after] ?? 0]
}

/** In order, with those that overlap or touch made one. */
export function merged(ranges: Range[]): Range[] {
  const result: Range[] = []
  for (const [start, end] of ranges.toSorted(([a], [b]) => a - b)) {
    const last = result.at(-1)
    if (last && start <= last[1]) last[1] = Math.max(last[1], end)
    else result.push([start, end])
  }
  return result
}

/** Where any of the terms stands in the text, as a search would find it. */
export function findFolded(text: string, terms: readonly string[]): Range[] {
  const wanted = terms.flatMap(readingsOf).filter(Boolean)
  if (!readingsOf(text).some((reading) => wanted.some((term) => reading.includes(term)))) return []
  const found: Range[] = []
  for (const reading of [false, true].map((isUnescaped) => traceForm(text, fold, isUnescaped))) {
    for (const term of wanted) {
      for (let at = reading.text.indexOf(term); at >= 0; at = reading.text.indexOf(term, at + term.length))
        found.push(originOfRange(reading, at, at + term.length))
    }
  }
  return merged(found)
}
