import { randomUUID } from 'node:crypto'
import { open, unlink } from 'node:fs/promises'
import { join } from 'node:path'

/** Lends the chunks to `read` as a file. The file has no name by the time it is written, so no crash leaves content behind. Linux only. */
export async function withSpoolFile(
  directory: string,
  chunks: Buffer[],
  read: (path: string) => Promise<unknown>,
): Promise<void> {
  const name = join(directory, `spool-${randomUUID()}`)
  const file = await open(name, 'wx+', 0o600)
  try {
    await unlink(name)
    const { bytesWritten } = await file.writev(chunks)
    // Rows that are cut short would pass for fewer rows, or for bad ones.
    if (bytesWritten < chunks.reduce((sum, { length }) => sum + length, 0))
      throw Object.assign(new Error('The spool file is incomplete.'), { code: 'ENOSPC' })
    await read(`/proc/self/fd/${file.fd}`)
  } finally {
    await file.close()
  }
}
