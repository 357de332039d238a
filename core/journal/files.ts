import { closeSync, openSync, writeSync } from 'node:fs'
import { mkdir, open, readdir, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { syncDirectory } from '../durable-file.ts'
import { errorCode } from '../errors.ts'
import { syncOnOwnThread } from './sync-thread.ts'

/** Every call that the journal makes to the file system, so that a test can fail each in turn. */
export interface JournalFiles {
  makeDirectory(path: string): Promise<void>
  syncDirectory(path: string): Promise<void>
  list(directory: string): Promise<string[]>
  size(path: string): Promise<number>
  /** Returns fewer bytes when the file is shorter, and none when it is gone. */
  read(path: string, offset: number, length: number): Promise<Buffer>
  create(path: string): Promise<OpenFile>
  remove(path: string): Promise<void>
}

export interface OpenFile {
  append(bytes: Buffer): Promise<void>
  sync(): Promise<void>
  close(): Promise<void>
}

// No call that a commit waits for goes through Node's thread pool, which the embedded engine keeps busy.
export const diskFiles: JournalFiles = {
  async makeDirectory(path) {
    await mkdir(path, { recursive: true, mode: 0o700 })
    await syncDirectory(dirname(path), syncOnOwnThread)
  },
  syncDirectory: (path) => syncDirectory(path, syncOnOwnThread),
  list: (directory) => readdir(directory),
  size: async (path) => (await stat(path)).size,
  async read(path, offset, length) {
    const file = await open(path, 'r').catch((error: unknown) => {
      if (errorCode(error) !== 'ENOENT') throw error
    })
    if (!file) return Buffer.alloc(0)
    try {
      const bytes = Buffer.alloc(length)
      let filled = 0
      while (filled < length) {
        const { bytesRead } = await file.read(bytes, filled, length - filled, offset + filled)
        if (bytesRead === 0) break
        filled += bytesRead
      }
      return bytes.subarray(0, filled)
    } finally {
      await file.close()
    }
  },
  async create(path) {
    const descriptor = openSync(path, 'ax', 0o600)
    return {
      // A copy to the page cache takes less time than handing it to another thread.
      async append(bytes) {
        for (let written = 0; written < bytes.length; ) written += writeSync(descriptor, bytes, written)
      },
      sync: () => syncOnOwnThread(descriptor),
      close: async () => closeSync(descriptor),
    }
  },
  remove: (path) => rm(path, { force: true }),
}
