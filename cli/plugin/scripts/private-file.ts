import { renameSync, rmSync, writeFileSync } from 'node:fs'

export const PARTIAL = '.partial'

/** Other processes see the file whole or not at all, and only its owner can read it. */
export function writePrivateFile(path: string, text: string): void {
  const partial = `${path}.${process.pid}${PARTIAL}`
  try {
    writeFileSync(partial, text, { mode: 0o600 })
    renameSync(partial, path)
  } finally {
    rmSync(partial, { force: true })
  }
}
