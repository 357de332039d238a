import { BLANKS } from '../../core/sources/sources.ts'
import type { Parameters } from '../../core/store/database.ts'
import { foldSql, INDEXED, readingsSql, TOKEN_PATTERNS } from '../../core/store/folding-sql.ts'
import { literal } from '../../core/store/literals.ts'
import { fold, readingsOf } from '../../core/text/folding.ts'

export interface Condition {
  sql: string
  parameters: Parameters
}

/** A few pairs of characters narrow a search as well as many do. */
const MAX_PAIRS = 16

const longest = (term: string, pattern: string): string =>
  term.match(new RegExp(pattern, 'gu'))?.sort((a, b) => b.length - a.length)[0] ?? ''

/** Matches records whose content contains the term, both being folded. */
export function contentMatch(term: string): Condition {
  // A sender's placeholder for content that it left out is not content.
  const blank = BLANKS.find((marker) => fold(marker).includes(fold(term)))
  const text = blank ? `replaceAll(content_text, ${literal(blank)}, '')` : 'content_text'
  const readings = readingsOf(term).filter(Boolean)
  const narrowing = readings.map(byIndexes)
  const indexed = narrowing.length > 0 && narrowing.every(Boolean) ? `(${narrowing.join(' OR ')}) AND ` : ''
  return { sql: indexed + containsAny(text, readings), parameters: {} }
}

/** Matches prompts whose document's address contains the text. */
export function documentMatch(text: string): Condition {
  return { sql: `document != '' AND ${containsAny('document', readingsOf(text).filter(Boolean))}`, parameters: {} }
}

function containsAny(text: string, terms: string[]): string {
  return terms.length > 0 ? `multiSearchAny(${foldSql(readingsSql(text))}, ${literal(terms)})` : 'false'
}

/**
 * What every record that holds the folded term must have in the indexes, or nothing if they cannot tell. Part of a word
 * is found by scanning the index's vocabulary. There are too many numbers for that, so their index says only which runs
 * of five digits a granule may hold.
 */
function byIndexes(term: string): string {
  const [word, run, number] = [TOKEN_PATTERNS.word, TOKEN_PATTERNS.unspaced, TOKEN_PATTERNS.number].map((pattern) =>
    longest(term, pattern),
  )
  const characters = [...(run ?? '')]
  const pairs = characters.slice(1, MAX_PAIRS + 1).map((second, at) => `${characters[at]}${second}`)
  const conditions = [
    word && `${INDEXED.words} LIKE '%${Buffer.from(word).toString('hex').toUpperCase()}%'`,
    run && `hasAllTokens(${INDEXED.pairs}, ${literal([...new Set(pairs)])})`,
    number && `hasAll(${INDEXED.digits}, ngrams(${literal(number)}, 5))`,
  ].filter(Boolean)
  return conditions.length > 0 ? `(${conditions.join(' AND ')})` : ''
}
