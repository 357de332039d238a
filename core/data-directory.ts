import { randomBytes } from 'node:crypto'
import { chmodSync, closeSync, existsSync, mkdirSync, openSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { tryLock } from 'fs-native-extensions'
import { writeFileDurably } from './durable-file.ts'
import { errorCode, PlainError } from './errors.ts'

export interface DataDirectory {
  /** Identifies this installation in the stamps on its records and in leases. */
  nodeId: string
  release(): void
}

export class DirectoryInUseError extends PlainError {}

/** Locks the directory for this process. The kernel holds the lock, so a crash leaves nothing to clean up. */
export async function claimDataDirectory(path: string): Promise<DataDirectory> {
  const lock = openLockFile(path)
  if (!tryLock(lock)) {
    closeSync(lock)
    throw new DirectoryInUseError(
      `The data directory ${path} is in use by another process; stop it or set AUDIT_DATA_DIR.`,
    )
  }
  const idFile = join(path, 'node-id')
  if (!existsSync(idFile)) await writeFileDurably(idFile, `${randomBytes(6).toString('hex')}\n`)
  return { nodeId: readFileSync(idFile, 'utf8').trim(), release: () => closeSync(lock) }
}

function openLockFile(path: string): number {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 })
    chmodSync(path, 0o700)
    return openSync(join(path, 'lock'), 'a', 0o600)
  } catch (error) {
    throw new PlainError(`The data directory ${path} cannot be used (${errorCode(error)}); check AUDIT_DATA_DIR.`)
  }
}
