import { isAscii, isUtf8 } from 'node:buffer'
import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import iconv from 'iconv-lite'
import { errorCode, PlainError } from '../errors.ts'
import { type EncodingGuess, guessEncoding, WESTERN } from './legacy-encoding.ts'

const SNIFF_BYTES = 512
const SAMPLE_BYTES = 64 * 1024

/** A file that cannot be read as text at all. */
export class UnreadableFileError extends PlainError {}

/** Looks at the start of a stream without losing it. */
export async function peek<Chunk extends { length: number }>(
  source: AsyncIterable<Chunk>,
  length: number,
): Promise<[head: Chunk[], whole: AsyncIterable<Chunk>]> {
  const iterator = source[Symbol.asyncIterator]()
  const head: Chunk[] = []
  for (let seen = 0; seen < length; ) {
    const next = await iterator.next()
    if (next.done) break
    head.push(next.value)
    seen += next.value.length
  }
  async function* whole(): AsyncGenerator<Chunk> {
    yield* head
    yield* { [Symbol.asyncIterator]: () => iterator }
  }
  return [head, whole()]
}

export interface Decoding {
  /** For a file that does not show its encoding itself, as one with a BOM does. */
  encoding?: string
  /** Called before the first text that rests on a guess. */
  onGuess?(guess: EncodingGuess): void
}

/** The text of a file however it was saved: gzipped or not, in UTF-8, UTF-16 or a legacy encoding. */
export async function* decodeText(
  file: AsyncIterable<Buffer>,
  options: Decoding = {},
  inflated = false,
): AsyncGenerator<string> {
  const [chunks, bytes] = await peek(file, SNIFF_BYTES)
  const head = Buffer.concat(chunks).subarray(0, SNIFF_BYTES)
  if (head[0] === 0x1f && head[1] === 0x8b && !inflated) return yield* decodeText(gunzip(bytes), options, true)
  if (head.toString('latin1', 0, 4) === 'PK\u0003\u0004') {
    throw new UnreadableFileError('The file is a zip archive or an Excel workbook; unpack it, or save it as CSV.')
  }
  const isMarked = head.toString('hex', 0, 3) === 'efbbbf'
  const encoding = wideEncoding(head) ?? (isMarked ? undefined : options.encoding)
  if (encoding) return yield* decodeAs(bytes, encoding)
  yield* decodeNarrow(bytes, isMarked ? undefined : (options.onGuess ?? (() => {})))
}

/** The text of a small file. `candidates` is set if its encoding is in doubt. */
export function decodeBytes(bytes: Buffer): { text: string; candidates?: string[] } {
  const known = wideEncoding(bytes.subarray(0, SNIFF_BYTES)) ?? (isUtf8(bytes) ? 'utf-8' : undefined)
  const { encoding, candidates }: EncodingGuess = known ? { encoding: known } : guessEncoding(bytes)
  const text = encoding === WESTERN ? decodeMixed(bytes).replace(/^\ufeff/, '') : iconv.decode(bytes, encoding)
  return { text, candidates }
}

async function* decodeAs(bytes: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding)
  for await (const chunk of bytes) yield decoder.write(chunk)
  yield decoder.end() ?? ''
}

async function* gunzip(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield* pipeline(Readable.from(bytes), createGunzip(), () => {})
  } catch (error) {
    if (!errorCode(error)?.startsWith('Z_')) throw error
    throw new UnreadableFileError('The gzip file is damaged or cut short.')
  }
}

/**
 * Detects UTF-16 and UTF-32 by their BOM. Without a BOM, UTF-16 is recognised by the zero byte in each ASCII character.
 */
function wideEncoding(head: Buffer): 'utf-32' | 'utf-16le' | 'utf-16be' | undefined {
  const start = head.toString('hex', 0, 4)
  if (start === 'fffe0000' || start === '0000feff') return 'utf-32'
  const zerosAt = (parity: number): number => head.filter((byte, at) => byte === 0 && at % 2 === parity).length
  if (start.startsWith('fffe') || zerosAt(1) > head.length / 4) return 'utf-16le'
  return start.startsWith('feff') || zerosAt(0) > head.length / 4 ? 'utf-16be' : undefined
}

/**
 * Reads UTF-8 until some bytes are not, which can be anywhere in a large file, and guesses the encoding there. Without
 * `onGuess` the file is known to be UTF-8, and stray bytes are taken for Windows-1252.
 */
async function* decodeNarrow(bytes: AsyncIterable<Buffer>, onGuess: Decoding['onGuess']): AsyncGenerator<string> {
  const pieces = inSamples(bytes)
  let [atStart, isSettled] = [true, !onGuess]
  for await (const piece of pieces) {
    if (!isSettled && !isUtf8(piece)) {
      // The end of a piece may cut a character of the legacy encoding in half.
      const lines = piece.subarray(0, piece.lastIndexOf('\n') + 1)
      const guess = guessEncoding(piece.length >= SAMPLE_BYTES / 2 && !isUtf8(lines) ? lines : piece)
      onGuess?.(guess)
      if (guess.encoding !== WESTERN) return yield* decodeAs(prepend(piece, pieces), guess.encoding)
      isSettled = true
    }
    const text = decodeMixed(piece)
    yield atStart && text.startsWith('\ufeff') ? text.slice(1) : text
    atStart &&= text === ''
  }
}

async function* prepend(first: Buffer, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield first
  yield* rest
}

/**
 * Cuts bytes between UTF-8 characters. A piece that is not ASCII is made large enough to show its encoding, since a
 * short name in a legacy one can be valid UTF-8 by chance.
 */
async function* inSamples(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0)
  for await (const chunk of bytes) {
    held = held.length > 0 ? Buffer.concat([held, chunk]) : chunk
    const end = isAscii(held) ? held.length : held.length < SAMPLE_BYTES ? 0 : lastCharacterStart(held)
    if (end > 0) yield held.subarray(0, end)
    held = held.subarray(end)
  }
  yield held
}

/** Chooses between UTF-8 and Windows-1252 for each run of non-ASCII bytes, because joined files can have both. */
function decodeMixed(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : bytes.toString('latin1').replace(/[\u0080-\u00ff]+/g, decodeRun)
}

function decodeRun(latin1: string): string {
  const run = Buffer.from(latin1, 'latin1')
  return isUtf8(run) ? run.toString() : iconv.decode(run, WESTERN)
}

/**
 * The offset at which the last UTF-8 character starts, so that cutting there splits none. A character has at most three
 * continuation bytes.
 */
function lastCharacterStart(bytes: Buffer): number {
  let at = Math.max(0, bytes.length - 1)
  while (at > Math.max(0, bytes.length - 4) && ((bytes[at] ?? 0) & 0xc0) === 0x80) at--
  return at
}
