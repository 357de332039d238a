import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll } from 'vitest'
import { startServices } from '../../cli/services.ts'
import { readSettings } from '../../core/settings/environment.ts'
import { startClickhouse } from './clickhouse-server.ts'
import { scratchDirectory } from './scratch.ts'
import { ADMIN_TOKEN, INGEST_TOKEN, serviceClient } from './service-client.ts'

export const STORES = ['embedded', 'server']

export function configFile(config) {
  const path = join(scratchDirectory(), 'config.yaml')
  writeFileSync(path, JSON.stringify(config))
  return path
}

/** Both services in this process, on free ports. */
export async function startService({ env = {}, config = {}, clock = Date.now } = {}) {
  const settings = readSettings({
    AUDIT_DATA_DIR: scratchDirectory(),
    AUDIT_COLLECTOR_PORT: '0',
    AUDIT_QUERY_PORT: '0',
    AUDIT_INGEST_TOKEN: INGEST_TOKEN,
    AUDIT_ADMIN_TOKEN: ADMIN_TOKEN,
    AUDIT_LOG_LEVEL: process.env.AUDIT_TEST_LOG_LEVEL ?? 'silent',
    AUDIT_CONFIG: configFile(config),
    ...env,
  })
  const { collectorUrl, queryUrl, stop } = await startServices(settings, 'all', clock)
  return { ...serviceClient(collectorUrl, queryUrl), settings, stop }
}

/** A service for the tests of one suite. `options` may be a function, for what is known only once the suite runs. */
export function useService(store = 'embedded', options = {}) {
  const service = {}
  beforeAll(async () => {
    const given = typeof options === 'function' ? await options() : options
    service.server = store === 'server' ? await startClickhouse() : undefined
    Object.assign(
      service,
      await startService({ ...given, env: { AUDIT_CLICKHOUSE_URL: service.server?.url(), ...given.env } }),
    )
  })
  afterAll(async () => {
    await service.stop?.()
    await service.server?.kill()
  })
  return service
}
