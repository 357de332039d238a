import { randomUUID } from 'node:crypto'
import { open, unlink } from 'node:fs/promises'
import { join } from 'node:path'

/**
 * Writes the buffers to a temporary file, and calls `read` with a path to it. The file is unlinked before it is written,
 * so no crash can leave content behind. The path goes through /proc, so this works on Linux only.
 */
export async function withSpoolFile(
  directory: string,
  buffers: Buffer[],
  read: (path: string) => Promise<unknown>,
): Promise<void> {
  const name = join(directory, `spool-${randomUUID()}`)
  const file = await open(name, 'wx+', 0o600)
  try {
    await unlink(name)
    const { bytesWritten } = await file.writev(buffers)
    // A file that is cut short would be read as fewer rows, or as a bad one.
    if (bytesWritten < buffers.reduce((sum, { length }) => sum + length, 0))
      throw Object.assign(new Error('The spool file is incomplete.'), { code: 'ENOSPC' })
    await read(`/proc/self/fd/${file.fd}`)
  } finally {
    await file.close()
  }
}
