import { createHash } from 'node:crypto'
import type { FileHandle } from 'node:fs/promises'
import { PassThrough, Readable } from 'node:stream'
import { finished, pipeline } from 'node:stream/promises'
import yauzl, { type Entry, type ZipFile } from 'yauzl'
import yazl from 'yazl'
import { ARCHIVE_HASH_BYTES } from './bundle-format.ts'

// A bundle's zip file, written and read as streams. Its comment is the hash of all that comes before the comment.

const READ_BYTES = 256 * 1024

/** Bytes from `start` up to `end`. Several readers can share the file, since each keeps its own position. */
export async function* bytesOf(file: FileHandle, start = 0, end = Number.POSITIVE_INFINITY): AsyncGenerator<Buffer> {
  for (let position = start; position < end; ) {
    const length = Math.min(READ_BYTES, end - position)
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position)
    if (bytesRead === 0) return
    position += bytesRead
    yield buffer.subarray(0, bytesRead)
  }
}

export async function hashOf(bytes: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256')
  for await (const piece of bytes) hash.update(piece)
  return hash.digest('hex')
}

export type Text = AsyncIterable<string | Buffer> | Iterable<string | Buffer>

/** Adds the files one after another. Adding one gives its SHA-256. */
type Fill = (add: (name: string, text: Text) => Promise<string>) => Promise<void>

/** `fill` runs only as fast as the archive is read, and its next addition fails once the reader has left. */
export async function* streamArchive(fill: Fill): AsyncGenerator<Buffer> {
  const [zip, leaving] = [new yazl.ZipFile(), new AbortController()]
  const output = zip.outputStream as PassThrough
  // The zip writer keeps each file's callback to the end, so the callback must not keep the file's stream.
  let input = new PassThrough()
  const giveInput = (take: (error: null, stream: Readable) => void): void => take(null, input)
  async function add(name: string, text: Text): Promise<string> {
    const [hash, { signal }] = [createHash('sha256'), leaving]
    async function* hashed(): AsyncGenerator<string | Buffer> {
      for await (const piece of text) {
        hash.update(piece)
        yield piece
      }
    }
    signal.throwIfAborted()
    input = new PassThrough()
    const isTaken = finished(input)
    zip.addReadStreamLazy(name, { compressionLevel: 3 }, giveInput)
    await Promise.all([pipeline(hashed, input), isTaken])
    return hash.digest('hex')
  }
  const filling = fill(add).then(
    () => zip.end({ forceZip64Format: false, comment: '0'.repeat(ARCHIVE_HASH_BYTES) }),
    (error) => void output.destroy(error),
  )
  try {
    yield* withOwnHash(output)
  } finally {
    leaving.abort()
    input.destroy()
    await filling
  }
}

/** Replaces the placeholder at the end with the hash of all that came before it. */
async function* withOwnHash(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const hash = createHash('sha256')
  let tail = Buffer.alloc(0)
  for await (const piece of bytes) {
    const joined = Buffer.concat([tail, piece])
    const settled = joined.subarray(0, Math.max(0, joined.length - ARCHIVE_HASH_BYTES))
    tail = joined.subarray(settled.length)
    hash.update(settled)
    if (settled.length > 0) yield settled
  }
  yield Buffer.from(hash.digest('hex'))
}

export async function writeArchive(file: FileHandle, fill: Fill): Promise<void> {
  for await (const piece of streamArchive(fill)) await file.writeFile(piece)
}

export async function hasOwnHash(file: FileHandle): Promise<boolean> {
  const hashed = Math.max(0, (await file.stat()).size - ARCHIVE_HASH_BYTES)
  const { buffer } = await file.read(Buffer.alloc(ARCHIVE_HASH_BYTES), 0, ARCHIVE_HASH_BYTES, hashed)
  return buffer.toString() === (await hashOf(bytesOf(file, 0, hashed)))
}

/** The files of an archive by name. Each can be read any number of times. */
export type ArchiveFiles = Map<string, () => AsyncGenerator<Buffer>>

/** Lets the zip reader use a file that it neither owns nor closes. */
class SharedFile extends yauzl.RandomAccessReader {
  readonly #file: FileHandle

  constructor(file: FileHandle) {
    super()
    this.#file = file
  }

  /** The zip reader would otherwise open a stream for each header. */
  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, bytesRead?: number) => void,
  ): void {
    this.#file.read(buffer, offset, length, position).then(({ bytesRead }) => done(null, bytesRead), done)
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(bytesOf(this.#file, start, end), { objectMode: false })
  }
}

export async function openArchive(file: FileHandle): Promise<ArchiveFiles> {
  const { size } = await file.stat()
  const zip = await new Promise<ZipFile>((resolve, reject) => {
    const options = { autoClose: false }
    yauzl.fromRandomAccessReader(new SharedFile(file), size, options, (error, opened) =>
      error ? reject(error) : resolve(opened),
    )
  })
  const files: ArchiveFiles = new Map()
  async function* read(entry: Entry): AsyncGenerator<Buffer> {
    yield* await new Promise<Readable>((resolve, reject) =>
      zip.openReadStream(entry, (error, stream) => (error ? reject(error) : resolve(stream))),
    )
  }
  await new Promise((resolve, reject) => {
    zip.on('error', reject).on('end', resolve)
    zip.on('entry', (entry: Entry) => {
      // Another program might unpack the other of two files with one name.
      if (files.has(entry.fileName)) reject(new Error('The archive has two files with one name.'))
      // A case has thousands of files, and these fields would keep a buffer for each.
      Object.assign(entry, { extraFields: [], extraFieldRaw: null, fileNameRaw: null, fileCommentRaw: null })
      files.set(entry.fileName, () => read(entry))
    })
  })
  return files
}
