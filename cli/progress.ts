import { createReadStream, statSync } from 'node:fs'
import { errorCode, PlainError } from '../core/errors.ts'

const TERMINAL_EVERY_MS = 100
const LOG_EVERY_MS = 5000

/** Progress on standard error: one line that is redrawn on a terminal, and a line now and then elsewhere. */
export class Progress {
  #shownAt = performance.now()

  show(text: string): void {
    const { isTTY } = process.stderr
    if (performance.now() - this.#shownAt < (isTTY ? TERMINAL_EVERY_MS : LOG_EVERY_MS)) return
    this.#shownAt = performance.now()
    process.stderr.write(isTTY ? `\r\u001b[K${text}` : `${text}\n`)
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\u001b[K')
  }
}

/** The bytes of a file, or of standard input for `-`, showing how far the reader has come. */
export async function* readWithProgress(path: string, verb: string): AsyncGenerator<Buffer> {
  const progress = new Progress()
  let read = 0
  try {
    const size = path === '-' ? 0 : statSync(path).size
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      read += chunk.length
      progress.show(`${verb} ${size > 0 ? `${Math.floor((100 * read) / size)}%` : `${(read / 1e6).toFixed(1)} MB`}`)
      yield chunk
    }
  } catch (error) {
    throw new PlainError(`The file ${path} cannot be read (${errorCode(error)}).`)
  } finally {
    progress.clear()
  }
}
