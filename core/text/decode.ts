import { isUtf8 } from 'node:buffer'
import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import iconv from 'iconv-lite'
import { errorCode, PlainError } from '../errors.ts'

const SNIFF_BYTES = 512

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

/** The text of a file however it was saved: gzipped or not, in UTF-8, UTF-16 or Windows-1252, with or without a BOM. */
export async function* decodeText(file: AsyncIterable<Buffer>, inflated = false): AsyncGenerator<string> {
  const [chunks, bytes] = await peek(file, SNIFF_BYTES)
  const head = Buffer.concat(chunks).subarray(0, SNIFF_BYTES)
  if (head[0] === 0x1f && head[1] === 0x8b && !inflated) return yield* decodeText(gunzip(bytes), true)
  if (head.toString('latin1', 0, 4) === 'PK\u0003\u0004') {
    throw new UnreadableFileError('The file is a zip archive or an Excel workbook; unpack it, or save it as CSV.')
  }
  const wide = wideEncoding(head)
  if (!wide) return yield* decodeNarrow(bytes)
  const decoder = iconv.getDecoder(wide)
  for await (const chunk of bytes) yield decoder.write(chunk)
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
 * Chooses between UTF-8 and Windows-1252 for each run of non-ASCII bytes, because the first byte that is not UTF-8 can
 * come anywhere in a large file.
 */
async function* decodeNarrow(bytes: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let rest: Buffer = Buffer.alloc(0)
  let atStart = true
  function decode(piece: Buffer): string {
    const text = isUtf8(piece) ? piece.toString() : piece.toString('latin1').replace(/[\u0080-\u00ff]+/g, decodeRun)
    const marked = atStart && text.startsWith('\ufeff')
    atStart &&= text === ''
    return marked ? text.slice(1) : text
  }
  for await (const chunk of bytes) {
    const joined = Buffer.concat([rest, chunk])
    const end = lastCharacterStart(joined)
    yield decode(joined.subarray(0, end))
    rest = joined.subarray(end)
  }
  yield decode(rest)
}

function decodeRun(latin1: string): string {
  const run = Buffer.from(latin1, 'latin1')
  return isUtf8(run) ? run.toString() : iconv.decode(run, 'windows-1252')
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
