import type { FileHandle } from 'node:fs/promises'
import { openNamelessFile } from '../../core/nameless-file.ts'
import { bytesOf, type Text } from './archive.ts'

const MEMORY_BYTES = 4 * 1024 * 1024

/** Keeps texts so that they can be read again: the first few megabytes in memory, and the rest in a temporary file. */
export class Scratch {
  readonly #file: FileHandle
  #inMemory = 0
  #inFile = 0

  private constructor(file: FileHandle) {
    this.#file = file
  }

  static async open(directory: string): Promise<Scratch> {
    return new Scratch(await openNamelessFile(directory))
  }

  /** Keep one text at a time. The result reads it, any number of times, until `clear`. */
  async keep(text: Text): Promise<() => AsyncGenerator<Buffer>> {
    const [file, start] = [this.#file, this.#inFile]
    const first: Buffer[] = []
    for await (const piece of text) {
      const bytes = Buffer.from(piece)
      if (this.#inFile === start && this.#inMemory + bytes.length <= MEMORY_BYTES) {
        this.#inMemory += bytes.length
        first.push(bytes)
      } else await this.#append(bytes)
    }
    const [head, end] = [Buffer.concat(first.splice(0)), this.#inFile]
    return async function* () {
      yield head
      yield* bytesOf(file, start, end)
    }
  }

  async #append(bytes: Buffer): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      const { bytesWritten } = await this.#file.write(bytes, done, bytes.length - done, this.#inFile)
      done += bytesWritten
      this.#inFile += bytesWritten
    }
  }

  async clear(): Promise<void> {
    if (this.#inFile > 0) await this.#file.truncate()
    this.#inMemory = 0
    this.#inFile = 0
  }

  close(): Promise<void> {
    return this.#file.close()
  }
}
