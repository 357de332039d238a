// Makes the ways of writing one text equal, for search, highlighting and the rules. ClickHouse does the same to stored
// text with core/store/folding-sql.ts, and a property test holds the two together. Nothing stored is changed.

/** Character classes, in a syntax that JavaScript and RE2 both read. */
export const CLASSES = {
  /** Soft hyphens, joiners, direction marks, variation selectors and tags. */
  invisible:
    '\u00ad\u034f\u061c\u180b-\u180f\u200b-\u200f\u202a-\u202e\u2060-\u206f\ufe00-\ufe0f\ufeff\u{e0000}-\u{e01ef}',
  /** What is left of white space after compatibility forms, the plain space apart. */
  otherSpace: '\t-\r\u0085\u1680\u2028\u2029',
  singleQuote: '\u02bc\u2018-\u201b\u2032\u2039\u203a',
  doubleQuote: '\u00ab\u00bb\u201c-\u201f',
  hyphen: '\u2010-\u2015\u2212',
  /** Scripts whose words cannot be told by spaces: Thai, Lao, Burmese, Khmer, Japanese, Chinese and Korean. */
  unspaced:
    '\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\u{20000}-\u{2ffff}',
  /** Greek, Cyrillic, Armenian, Hebrew, Arabic, the Indian scripts and Georgian. */
  otherAlphabet: '\u0370-\u0dff\u10a0-\u10ff',
}

const anyOf = (characters: string, repeat = ''): RegExp => new RegExp(`[${characters}]${repeat}`, 'gu')
const INVISIBLE = anyOf(CLASSES.invisible)
const REPLACED: [RegExp, string][] = [
  [anyOf(CLASSES.singleQuote), "'"],
  [anyOf(CLASSES.doubleQuote), '"'],
  [anyOf(CLASSES.hyphen), '-'],
  [anyOf(` ${CLASSES.otherSpace}`, '+'), ' '],
]

/** After upper-casing and lower-casing, these are what still tells two spellings apart. */
export const CASE_PAIRS: [from: string, to: string][] = [
  ['ß', 'ss'],
  ['ς', 'σ'],
  ['i\u0307', 'i'],
]

/** Compatibility forms, invisible characters, quotes, hyphens and white space. Case is kept. */
export function plainForm(text: string): string {
  const normal = text.replace(INVISIBLE, '').normalize('NFKC')
  return REPLACED.reduce((so, [from, to]) => so.replace(from, to), normal)
}

export function fold(text: string): string {
  const lower = plainForm(text).toUpperCase().toLowerCase()
  return CASE_PAIRS.reduce((so, [from, to]) => so.replaceAll(from, to), lower)
}

export const JSON_ESCAPE = /(?:\\u[\da-fA-F]{4})+|\\["\\/nrtbf]/g
const PERCENT_ESCAPES = /(?:%[\da-fA-F]{2})+/g

export function unescapeJson(sequence: string): string {
  return /^\\[bf]$/.test(sequence) ? ' ' : (JSON.parse(`"${sequence}"`) as string).toWellFormed()
}

function unescapePercent(sequence: string): string {
  const bytes = sequence.split('%').flatMap((hex) => (hex ? Number.parseInt(hex, 16) : []))
  return new TextDecoder('utf-8', { ignoreBOM: true }).decode(new Uint8Array(bytes))
}

/** The text with JSON's escapes and percent escapes as the characters that they stand for. */
export function unescaped(text: string): string {
  return text.replace(JSON_ESCAPE, unescapeJson).replace(PERCENT_ESCAPES, unescapePercent)
}

/** Nobody can tell whether `C:\new` holds an escape, so a text is read both as it stands and unescaped. */
export function readingsOf(text: string): string[] {
  return [...new Set([fold(text), fold(unescaped(text))])]
}
