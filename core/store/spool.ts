import { openNamelessFile } from '../nameless-file.ts'

/**
 * Writes the buffers to a temporary file, and calls `read` with a path to it. The file has no name of its own, so the
 * path goes through /proc, and this works on Linux only.
 */
export async function withSpoolFile(
  directory: string,
  buffers: Buffer[],
  read: (path: string) => Promise<unknown>,
): Promise<void> {
  const file = await openNamelessFile(directory)
  try {
    const { bytesWritten } = await file.writev(buffers)
    // A file that is cut short would be read as fewer rows, or as a bad one.
    if (bytesWritten < buffers.reduce((sum, { length }) => sum + length, 0))
      throw Object.assign(new Error('The spool file is incomplete.'), { code: 'ENOSPC' })
    await read(`/proc/self/fd/${file.fd}`)
  } finally {
    await file.close()
  }
}
