import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** A new directory. Under vitest it lies in one that is removed after the run. */
export function scratchDirectory() {
  return mkdtempSync(join(process.env.AUDIT_TEST_SCRATCH ?? tmpdir(), 'agent-audit-'))
}

export function removeDirectory(path) {
  rmSync(path, { recursive: true, force: true, maxRetries: 3 })
}

const handedOut = new Set()

/** A free loopback port below the ephemeral range, so that no outgoing connection takes it during a restart. */
export async function freePort(): Promise<number> {
  const port = 10_000 + Math.floor(Math.random() * 20_000)
  const free = await new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false))
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)))
  })
  if (!free || handedOut.has(port)) return freePort()
  handedOut.add(port)
  return port
}
