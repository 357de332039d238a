import { BLANKS } from '../../core/sources/sources.ts'
import type { Parameters } from '../../core/store/database.ts'

export interface Condition {
  sql: string
  parameters: Parameters
}

/**
 * An index finds a part of a word by reading all the words that it knows. There are far more numbers than words, so each
 * has its own. `text` must be spelled as in the index, and `run` is the least that the index can find.
 */
const INDEXES = [
  {
    name: 'word',
    run: /[a-z]{4,}/gi,
    text: "translate(content_text, 'ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789', 'abcdefghijklmnopqrstuvwxyz          ')",
  },
  {
    name: 'number',
    run: /\d{4,}/g,
    text: "translate(lower(content_text), 'abcdefghijklmnopqrstuvwxyz', '                          ')",
  },
]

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
  const runs = INDEXES.flatMap(({ name, run, text }) => {
    const [longest] = (term.match(run) ?? []).sort((a, b) => b.length - a.length)
    return longest ? [{ name, longest, sql: `${text} LIKE {${name}:String}` }] : []
  })
  const blank = BLANKS.find((marker) => marker.toLowerCase().includes(term.toLowerCase()))
  const text = blank ? "replaceAll(content_text, {blank:String}, '')" : 'content_text'
  const exact = spellings.map((_, index) => `${folded(text)} LIKE ${folded(`{term${index}:String}`)}`).join(' OR ')
  const isAnsweredByIndex = runs[0]?.longest === term && !blank
  return {
    sql: [...runs.map(({ sql }) => sql), ...(isAnsweredByIndex ? [] : [`(${exact})`])].join(' AND '),
    parameters: {
      blank: blank ?? '',
      ...Object.fromEntries(runs.map(({ name, longest }) => [name, like(longest.toLowerCase())])),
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
