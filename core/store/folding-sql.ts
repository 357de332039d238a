import { CASE_PAIRS, CLASSES } from '../text/folding.ts'
import { literal } from './literals.ts'

// The folding of core/text/folding.ts, as SQL: each function takes an expression and gives one. The search indexes are
// defined by these expressions, so a change to `searchedLetters` or the tokens needs a migration that builds them again.
// ClickHouse uses an index only if a query's expression still matches it after being rewritten, so they use no aliases
// of functions, no lists of constants and no anchors in replacements. A text index cannot be read through a lambda.

const replace = (text: string, from: string, to: string): string =>
  `replaceAll(${text}, ${literal(from)}, ${literal(to)})`
const replaceAny = (text: string, pattern: string, to: string): string =>
  `replaceRegexpAll(${text}, ${literal(pattern)}, ${literal(to)})`

const compatible = (text: string): string => `normalizeUTF8NFKC(${replaceAny(text, `[${CLASSES.invisible}]+`, '')})`
const caseless = (text: string): string =>
  CASE_PAIRS.reduce((so, [from, to]) => replace(so, from, to), `lowerUTF8(upperUTF8(${text}))`)

function punctuated(text: string): string {
  const { singleQuote, doubleQuote, hyphen, otherSpace } = CLASSES
  const marks = replaceAny(
    replaceAny(replaceAny(text, `[${singleQuote}]`, "'"), `[${doubleQuote}]`, '"'),
    `[${hyphen}]`,
    '-',
  )
  // A single plain space is left alone, which spares nearly all replacements.
  return replaceAny(marks, `[ ${otherSpace}]{2,}|[${otherSpace}]`, ' ')
}

export const HAS_ESCAPES = String.raw`\\|%[0-9a-fA-F]{2}`

const HEX = '[0-9a-fA-F]'
const SURROGATE_PAIR = String.raw`\\u[dD][89abAB]${HEX}{2}\\u[dD][c-fC-F]${HEX}{2}`
const SURROGATE = String.raw`\\u[dD][89a-fA-F]${HEX}{2}`

/** Leaves only escapes of the form `\u0041`, and none that a JSON parser would refuse. */
function withOnlyUnicodeEscapes(text: string): string {
  const backslashes = replace(text, '\\\\', '\\u005c')
  const short = replaceAny(replaceAny(backslashes, String.raw`\\[nrtbf]`, ' '), String.raw`\\(["/])`, '\\1')
  // RE2 cannot look ahead, so pairs and lone halves both get a replacement character, and pairs then lose it again.
  const marked = replaceAny(short, `(${SURROGATE_PAIR})|${SURROGATE}`, '\\1\ufffd')
  return replaceAny(marked, `(${SURROGATE_PAIR})\ufffd`, '\\1')
}

export function unescapedSql(text: string): string {
  // Quoting as JSON doubles every backslash. Those that start an escape are made single again, for the parser to read.
  const quoted = `toJSONString(${withOnlyUnicodeEscapes(text)})`
  const withoutJson = `JSONExtractString(${replaceAny(quoted, String.raw`\\(\\u${HEX}{4})|(\\.)`, '\\1\\2')})`
  // The decoder would skip the two characters after a percent sign that starts no escape, so such a sign is escaped.
  const wellFormed = replaceAny(replace(withoutJson, '%', '%25'), '%25([0-9a-fA-F]{2})', '%\\1')
  return `toValidUTF8(decodeURLComponent(${wellFormed}))`
}

export const plainFormSql = (text: string): string =>
  punctuated(`if(isValidASCII(${text}), ${text}, ${compatible(text)})`)

/** Case and compatibility forms. Quotes, hyphens and spaces are left, since they make no difference to a word. */
const foldedLetters = (text: string): string =>
  `if(isValidASCII(${text}), lower(${text}), ${caseless(compatible(text))})`

export const foldSql = (text: string): string => punctuated(foldedLetters(text))

/** Both readings of a text, with a separator between them that no search term holds. */
export function readingsSql(text: string, hasEscapes = HAS_ESCAPES): string {
  return `if(match(${text}, ${literal(hasEscapes)}), concat(${text}, '\\x1f', ${unescapedSql(text)}), ${text})`
}

/** Only these escapes can stand for a letter or a digit. */
const LETTER_ESCAPES = String.raw`\\u[0-9a-fA-F]{4}|%[0-9a-fA-F]{2}`
/** Most text is ASCII apart from typographic punctuation and currency signs, none of which folds to a letter or a digit. */
const isPlain = `NOT match(content_text, ${literal(`[^\\x00-\\x7f\u2010-\u2027£€]|${LETTER_ESCAPES}`)})`
const searchedLetters = `if(${isPlain}, lower(content_text), ${caseless(compatible(readingsSql('content_text', LETTER_ESCAPES)))})`

export const TOKEN_PATTERNS = {
  word: `[a-z${CLASSES.otherAlphabet}]{3,}`,
  unspaced: `[${CLASSES.unspaced}]{2,}`,
  number: '[0-9]{5,}',
}

const runsOf = (pattern: string): string => `extractAll(${searchedLetters}, ${literal(pattern)})`

const spacedRunsOf = (pattern: string): string => `arrayStringConcat(${runsOf(pattern)}, ' ')`

/** What the three search indexes hold of a record. */
export const INDEXED = {
  /**
   * In hex, because ClickHouse scans an index's vocabulary only for four or more ASCII letters and digits. No byte of a
   * word starts with a zero in hex, so every `20` is a space.
   */
  words: replace(`hex(${spacedRunsOf(TOKEN_PATTERNS.word)})`, '20', ' '),
  pairs: `arrayStringConcat(ngrams(${spacedRunsOf(TOKEN_PATTERNS.unspaced)}, 2), ' ')`,
  digits: `arrayFlatten(arrayMap(digits -> ngrams(digits, 5), ${runsOf(TOKEN_PATTERNS.number)}))`,
}
