import { BLANKS } from '../../core/sources/sources.ts'
import type { Parameters } from '../../core/store/database.ts'

export interface Condition {
  sql: string
  parameters: Parameters
}

/** The text index finds parts of words from this length on. */
const INDEXED_RUN = /[a-z\d]{4,}/gi

const like = (text: string): string => `%${text.replace(/[\\%_]/g, '\\$&')}%`

/** The lower case of a sigma depends on its place in the word. */
export const folded = (sql: string): string => `replaceAll(lowerUTF8(${sql}), 'ς', 'σ')`

/** Tool input and output are JSON, where a quote or a backslash that the reader sees is stored escaped. */
export function spellingsOf(term: string): string[] {
  return [...new Set([term, JSON.stringify(term).slice(1, -1)])]
}

/** Records whose content holds the term anywhere, in any case. Its longest word lets the index narrow the scan. */
export function contentMatch(term: string): Condition {
  const spellings = spellingsOf(term)
  const [word = ''] = (term.match(INDEXED_RUN) ?? []).sort((a, b) => b.length - a.length)
  const blank = BLANKS.find((marker) => marker.toLowerCase().includes(term.toLowerCase()))
  const text = blank ? "replaceAll(content_text, {blank:String}, '')" : 'content_text'
  const exact = spellings.map((_, index) => `${folded(text)} LIKE ${folded(`{term${index}:String}`)}`).join(' OR ')
  const narrowing = 'lowerUTF8(content_text) LIKE {word:String}'
  return {
    sql: word === term && !blank ? narrowing : `${word ? `${narrowing} AND ` : ''}(${exact})`,
    parameters: {
      blank: blank ?? '',
      word: like(word.toLowerCase()),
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

/** Turns a condition on records into one on sessions. */
export function sessionsWith({ sql, parameters }: Condition): Condition {
  return {
    sql: `(session_id IN (SELECT session_id FROM records WHERE ${sql})
           OR arrayExists(turn -> turn IN (SELECT turn_id FROM records WHERE session_id = '' AND ${sql}), adopted_turns))`,
    parameters,
  }
}
