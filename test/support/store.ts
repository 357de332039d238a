import { afterEach, beforeEach } from 'vitest'
import { openStore } from '../../core/store/store.ts'
import { startClickhouse } from './clickhouse-server.ts'
import { scratchDirectory } from './scratch.ts'

/** An empty store for each test. `reopen` is what a restart does. */
export function useStore(kind) {
  const handle = {}
  let server = null
  beforeEach(async () => {
    server = kind === 'server' ? await startClickhouse() : null
    const settings = { dataDir: scratchDirectory(), clickhouseUrl: server?.url() }
    handle.reopen = async () => {
      await handle.close()
      Object.assign(handle, await openStore(settings))
    }
    Object.assign(handle, await openStore(settings))
  })
  afterEach(async () => {
    await handle.close()
    await server?.kill()
  })
  return handle
}
