import { createWriteStream } from 'node:fs'
import { rename, rm } from 'node:fs/promises'
import { pipeline } from 'node:stream/promises'
import { errorCode, PlainError } from '../core/errors.ts'

/** The file appears only once it is complete, and only its owner can read it. */
export async function writeWholeFile(path: string, chunks: AsyncIterable<string | Uint8Array>): Promise<void> {
  const partial = `${path}.partial`
  try {
    await pipeline(chunks, createWriteStream(partial, { mode: 0o600, flush: true }))
    await rename(partial, path)
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {})
    if (error instanceof PlainError) throw error
    throw new PlainError(
      `The file ${path} could not be written completely (${errorCode(error) ?? 'the source was interrupted'}).`,
    )
  }
}
