import { createHash } from 'node:crypto'
import type { FileHandle } from 'node:fs/promises'
import { PassThrough, Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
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

type Text = AsyncIterable<string | Buffer> | Iterable<string | Buffer>

/** `fill` adds the files one after another. Adding one gives its SHA-256. */
export async function writeArchive(
  file: FileHandle,
  fill: (add: (name: string, text: Text) => Promise<string>) => Promise<void>,
): Promise<void> {
  const zip = new yazl.ZipFile()
  async function add(name: string, text: Text): Promise<string> {
    const [hash, input] = [createHash('sha256'), new PassThrough()]
    zip.addReadStream(input, name, { compressionLevel: 3 })
    await pipeline(async function* () {
      for await (const piece of text) {
        hash.update(piece)
        yield piece
      }
    }, input)
    return hash.digest('hex')
  }
  async function store(): Promise<void> {
    for await (const piece of zip.outputStream) await file.writeFile(piece)
  }
  const end = (): void => zip.end({ forceZip64Format: false, comment: '0'.repeat(ARCHIVE_HASH_BYTES) })
  await Promise.all([store(), fill(add).then(end)])
  const hashed = (await file.stat()).size - ARCHIVE_HASH_BYTES
  await file.write(await hashOf(bytesOf(file, 0, hashed)), hashed)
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
      files.set(entry.fileName, () => read(entry))
    })
  })
  return files
}
