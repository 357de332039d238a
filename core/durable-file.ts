import { closeSync, fsync, openSync } from 'node:fs'
import { mkdir, open, rename } from 'node:fs/promises'
import { dirname } from 'node:path'
import { promisify } from 'node:util'

/** Makes the creation, renaming or removal of a directory's files survive a power cut. */
export async function syncDirectory(
  path: string,
  sync: (descriptor: number) => Promise<void> = promisify(fsync),
): Promise<void> {
  // Windows cannot open a directory, and its file systems journal these changes themselves.
  if (process.platform === 'win32') return
  const descriptor = openSync(path, 'r')
  await sync(descriptor).finally(() => closeSync(descriptor))
}

/** After a crash the file is whole, old or new. Only its owner can read it. */
export async function writeFileDurably(path: string, data: string | Uint8Array): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 })
  const file = await open(`${path}.new`, 'w', 0o600)
  try {
    await file.writeFile(data)
    await file.sync()
  } finally {
    await file.close()
  }
  await rename(`${path}.new`, path)
  await syncDirectory(dirname(path))
}
