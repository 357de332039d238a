import { randomUUID } from 'node:crypto'
import { type FileHandle, open, unlink } from 'node:fs/promises'
import { join } from 'node:path'

/** A temporary file that is unlinked before anything is written to it, so that no crash can leave content behind. */
export async function openNamelessFile(directory: string): Promise<FileHandle> {
  const name = join(directory, `temporary-${randomUUID()}`)
  const file = await open(name, 'wx+', 0o600)
  await unlink(name)
  return file
}
