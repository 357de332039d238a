import { isUtf8 } from 'node:buffer'
import { analyse } from 'chardet'
import iconv from 'iconv-lite'

export const WESTERN = 'windows-1252'

/** How to read text that is neither UTF-8 nor UTF-16. */
export interface EncodingGuess {
  encoding: string
  /** The encodings that could be meant, likeliest first. It is set only when `encoding` is a stopgap. */
  candidates?: string[]
}

const MAX_WORDS = 2000
const MAX_CANDIDATES = 4
/** Chardet's confidence goes up to 100, and runs much lower for encodings of one byte to a character. */
const CONFIDENT = { multiByte: 80, singleByte: 40 }
const MULTI_BYTE = ['shift_jis', 'gb18030', 'big5', 'euc-kr', 'euc-jp']
/** Chardet gives the ISO name until it meets a byte that only Windows uses, but these files come from Windows. */
const ON_WINDOWS: Record<string, string> = {
  'iso-8859-1': WESTERN,
  'iso-8859-2': 'windows-1250',
  'iso-8859-7': 'windows-1253',
  'iso-8859-8': 'windows-1255',
  'iso-8859-9': 'windows-1254',
}
/** Another script read as Windows-1252 has long runs of accents, and symbols among its letters. */
const NOT_WESTERN = /[^ -~]{4}|^[^ -~]{2,}$|\p{L}[^\p{L} -~’‘´·–—…\u00a0\u00ad]\p{L}|[³¹£¥¯¼¾‰†‡ƒ]\p{L}|\ufffd/u
/** Undefined and private characters, and the half-width kana that Shift JIS makes of other encodings. */
const MISREAD = /[\ufffd\p{Co}\uff61-\uff9f]/u

/** Guesses the encoding of a sample that is not valid UTF-8. */
export function guessEncoding(sample: Buffer): EncodingGuess {
  const words = wordsBeyondAscii(sample)
  const legacy = words.filter((word) => !isUtf8(word))
  // A file in UTF-8 may have a few lines that another program added.
  if (legacy.length * 4 <= words.length) return { encoding: WESTERN }
  const text = Buffer.concat(words.flatMap((word) => [word, Buffer.from(' ')]))
  const matches = analyse(text)
    .map(({ name, confidence }) => ({ name: ON_WINDOWS[name.toLowerCase()] ?? name.toLowerCase(), confidence }))
    .filter(({ name }) => !/^(utf|ascii)/.test(name) && isEncoding(name))
  const fitting = matches.filter(({ name }) => !MISREAD.test(iconv.decode(text, name)))
  const { name = WESTERN, confidence = 0 } = fitting[0] ?? {}
  if (MULTI_BYTE.includes(name) && confidence >= CONFIDENT.multiByte) return { encoding: name }

  const odd = legacy.filter((word) => NOT_WESTERN.test(iconv.decode(word, WESTERN)))
  const westernConfidence = matches.find((match) => match.name === WESTERN)?.confidence ?? 0
  const isOutvoted =
    confidence >= Math.max(CONFIDENT.singleByte, 2 * westernConfidence) &&
    iconv.decode(text, name) !== iconv.decode(text, WESTERN)
  if (odd.length * 10 <= legacy.length && !isOutvoted) return { encoding: WESTERN }

  const others = fitting.map((match) => match.name).filter((other) => other !== WESTERN)
  const multiByte = MULTI_BYTE.filter((other) => others.includes(other))
  if (isOutvoted && odd.length * 2 > legacy.length && multiByte.length === 0) return { encoding: name }
  const candidates = [...new Set([...multiByte.slice(0, MAX_CANDIDATES - 1), ...others])].slice(0, MAX_CANDIDATES)
  return { encoding: WESTERN, candidates: candidates.length > 0 ? candidates : ['windows-1250', 'windows-1251'] }
}

export function isEncoding(name: string): boolean {
  // The library also takes the names of Node's ways to write bytes as text.
  return !/base64|hex/i.test(name) && iconv.encodingExists(name)
}

/** Times, ids and repeated names would drown the few words that show the encoding. */
function wordsBeyondAscii(sample: Buffer): Buffer[] {
  const words = sample.toString('latin1').split(/[\t\n\r ,;:"]+/)
  const distinct = new Set(words.filter((word) => /[\u0080-\u00ff]/.test(word)))
  return [...distinct].slice(0, MAX_WORDS).map((word) => Buffer.from(word, 'latin1'))
}
