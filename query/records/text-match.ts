import { BLANKS } from '../../core/sources/sources.ts'
import type { Parameters } from '../../core/store/database.ts'

export interface Condition {
  sql: string
  parameters: Parameters
}

// The indexes, spelled as in the table. One knows every word of four letters or more, and finds a part of one by reading
// them all. Numbers are too many for that, so the other knows which runs of five digits each granule may hold.
const WORDS = "arrayStringConcat(extractAll(lower(content_text), '[a-z]{4,}'), ' ')"
const DIGIT_RUNS = "arrayFlatten(arrayMap(digits -> ngrams(digits, 5), extractAll(content_text, '[0-9]{5,}')))"

const longest = (term: string, run: RegExp): string => term.match(run)?.sort((a, b) => b.length - a.length)[0] ?? ''

const like = (text: string): string => `%${text.replace(/[\\%_]/g, '\\$&')}%`

/** The lower case of a sigma depends on its place in the word. */
export const folded = (sql: string): string => `replaceAll(lowerUTF8(${sql}), 'ς', 'σ')`

/** Tool input and output are JSON, where a quote or a backslash that the reader sees is stored escaped. */
export function spellingsOf(term: string): string[] {
  return [...new Set([term, JSON.stringify(term).slice(1, -1)])]
}

/** Records whose content holds the term anywhere, in any case. Its longest word and number narrow the scan. */
export function contentMatch(term: string): Condition {
  const spellings = spellingsOf(term)
  const [word, number] = [longest(term, /[a-z]{4,}/gi), longest(term, /\d{5,}/g)]
  const blank = BLANKS.find((marker) => marker.toLowerCase().includes(term.toLowerCase()))
  const text = blank ? "replaceAll(content_text, {blank:String}, '')" : 'content_text'
  const exact = spellings.map((_, index) => `${folded(text)} LIKE ${folded(`{term${index}:String}`)}`).join(' OR ')
  const conditions = [
    word && `${WORDS} LIKE {word:String}`,
    // The first test is cheap, and spares nearly every row the second.
    number && `position(content_text, {number:String}) > 0 AND hasAll(${DIGIT_RUNS}, ngrams({number:String}, 5))`,
    (blank || ![word, number].includes(term)) && `(${exact})`,
  ]
  return {
    sql: conditions.filter(Boolean).join(' AND '),
    parameters: {
      blank: blank ?? '',
      word: like(word.toLowerCase()),
      number,
      ...Object.fromEntries(spellings.map((text, index) => [`term${index}`, like(text)])),
    },
  }
}

/** Prompts whose document's address holds the text, as it stands or with its percent escapes read. */
export function documentMatch(text: string): Condition {
  return {
    sql: `document != '' AND (lowerUTF8(document) LIKE lowerUTF8({document:String})
                              OR lowerUTF8(decodeURLComponent(document)) LIKE lowerUTF8({document:String}))`,
    parameters: { document: like(text) },
  }
}
