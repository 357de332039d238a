import { BLANKS } from '../../core/sources/sources.ts'
import type { Parameters } from '../../core/store/database.ts'

export interface Condition {
  sql: string
  parameters: Parameters
}

// These expressions must match the table's two search indexes exactly. The word index holds every word of four or more
// letters, and finds part of a word by scanning its whole vocabulary. There are too many distinct numbers for that, so
// the digit index only tells which five-digit runs each granule may contain.
const WORDS = "arrayStringConcat(extractAll(lower(content_text), '[a-z]{4,}'), ' ')"
const DIGIT_RUNS = "arrayFlatten(arrayMap(digits -> ngrams(digits, 5), extractAll(content_text, '[0-9]{5,}')))"

const longest = (term: string, run: RegExp): string => term.match(run)?.sort((a, b) => b.length - a.length)[0] ?? ''

const like = (text: string): string => `%${text.replace(/[\\%_]/g, '\\$&')}%`

/**
 * Lower-cases text for comparison. Greek sigma has two lower-case forms, depending on its place in the word, so they
 * are made one.
 */
export const folded = (sql: string): string => `replaceAll(lowerUTF8(${sql}), 'ς', 'σ')`

/**
 * The term as typed and as escaped in JSON. Tool input and output are stored as JSON, where quotes and backslashes are
 * escaped.
 */
export function spellingsOf(term: string): string[] {
  return [...new Set([term, JSON.stringify(term).slice(1, -1)])]
}

/**
 * Matches records whose content contains the term, ignoring case. The term's longest word and longest number are looked
 * up in the indexes to narrow the scan.
 */
export function contentMatch(term: string): Condition {
  const spellings = spellingsOf(term)
  const [word, number] = [longest(term, /[a-z]{4,}/gi), longest(term, /\d{5,}/g)]
  const blank = BLANKS.find((marker) => marker.toLowerCase().includes(term.toLowerCase()))
  const text = blank ? "replaceAll(content_text, {blank:String}, '')" : 'content_text'
  const exact = spellings.map((_, index) => `${folded(text)} LIKE ${folded(`{term${index}:String}`)}`).join(' OR ')
  const conditions = [
    word && `${WORDS} LIKE {word:String}`,
    // `position` is cheap and rules out nearly every row before the costly `hasAll` runs.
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

/** Matches prompts whose document URL contains the text, either as stored or after percent-decoding. */
export function documentMatch(text: string): Condition {
  return {
    sql: `document != '' AND (lowerUTF8(document) LIKE lowerUTF8({document:String})
                              OR lowerUTF8(decodeURLComponent(document)) LIKE lowerUTF8({document:String}))`,
    parameters: { document: like(text) },
  }
}
