import { setMaxListeners } from 'node:events'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { type ClickHouseClient, ClickHouseLogLevel, type ClickHouseSettings, createClient } from '@clickhouse/client'
import type { Cluster } from '../settings/environment.ts'
import { clusterSettings, onCluster, type Placed } from './cluster.ts'
import { asStoreError, CONNECTION_SETTINGS, type Connection, StoreError } from './database.ts'
import { bindLiterals } from './literals.ts'
import { SERVER_MEMORY } from './memory-limits.ts'
import { refuseOldVersion } from './refusal.ts'
import { parseAddress, type ServerAddress } from './server-address.ts'

const REQUEST_TIMEOUT_MS = 60_000
/**
 * Quorum writes to a table run one at a time, and a replica can lag briefly behind a write or a change of the schema.
 * These errors are raised before the statement has any effect, so it is safe to retry.
 */
const WORTH_ANOTHER_TRY = ['UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE', 'REPLICA_IS_NOT_IN_QUORUM', 'CANNOT_ASSIGN_ALTER']
const TRIES = 20
// Without wait_end_of_query, a failure after the first rows would arrive inside a 200.
const SETTINGS = { ...CONNECTION_SETTINGS, ...SERVER_MEMORY, wait_end_of_query: 1 }

function createServerClient(server: ServerAddress, size: number, settings: object): ClickHouseClient {
  const { origin, ...login } = server
  return createClient({
    url: origin,
    ...login,
    application: 'agent-audit',
    max_open_connections: size,
    request_timeout: REQUEST_TIMEOUT_MS,
    clickhouse_settings: settings as ClickHouseSettings,
    log: { level: ClickHouseLogLevel.OFF },
  })
}

const nodeClient = (node: string, database: string): ClickHouseClient =>
  createServerClient({ ...parseAddress(node), database }, 1, SETTINGS)

export function connectServer(address: string, size: number, cluster?: Cluster): Connection {
  const server = parseAddress(address)
  const settings = { ...SETTINGS, ...(cluster && clusterSettings(cluster)) }
  const closing = new AbortController()
  setMaxListeners(0, closing.signal)
  const abort_signal = closing.signal
  const client = createServerClient(server, size, settings)
  const nodes = cluster?.nodes.map((node) => nodeClient(node, server.database)) ?? []

  async function attempt<Result>(work: () => Promise<Result>, triesLeft = TRIES): Promise<Result> {
    try {
      return await asStoreError(work)
    } catch (error) {
      if (triesLeft === 1 || !WORTH_ANOTHER_TRY.includes((error as StoreError).kind)) throw error
      return sleep(20 + Math.random() * 100).then(() => attempt(work, triesLeft - 1))
    }
  }

  return {
    query<Row>(sql: string, parameters = {}): Promise<Row[]> {
      const query = bindLiterals(sql, parameters)
      return attempt(async () => (await client.query({ query, format: 'JSONEachRow', abort_signal })).json<Row>())
    },
    async command(sql, parameters) {
      const placed: Placed[] = cluster ? onCluster(sql, cluster) : [[sql, 'here']]
      for (const [statement, where] of placed) {
        const query = bindLiterals(statement, parameters)
        for (const target of where === 'here' ? [client] : nodes)
          await attempt(() => target.command({ query, abort_signal }))
      }
    },
    async insert({ table, columns, format = 'JSONEachRow' }, lines, settings) {
      await attempt(async () => {
        const { stream } = await client.exec({
          query: `INSERT INTO ${table} (${columns.join(', ')}) FORMAT ${format}`,
          values: Readable.from([lines].flat(), { objectMode: false }),
          clickhouse_settings: settings,
          abort_signal,
        })
        await stream.toArray()
      })
    },
    async close() {
      closing.abort()
      await Promise.all([client, ...nodes].map((each) => each.close()))
    },
  }
}

/** Asks without our settings, because an old server would refuse those and never give its version. */
export async function checkServerVersions(address: string, cluster?: Cluster): Promise<void> {
  for (const node of [address, ...(cluster?.nodes ?? [])]) {
    const server = parseAddress(node)
    const client = createServerClient({ ...server, database: 'default' }, 1, {})
    const [row] = await asStoreError(async () => {
      const result = await client.query({ query: 'SELECT version() AS version', format: 'JSONEachRow' })
      return result.json<{ version?: string }>()
    }).finally(() => client.close())
    refuseOldVersion(server.origin, row?.version ?? '')
  }
}

/**
 * Creates the database only after finding that it is missing, so that a user without permission to create databases can
 * use an existing one.
 */
export async function ensureServerDatabase(address: string, cluster?: Cluster): Promise<void> {
  const name = parseAddress(address).database
  const everywhere = cluster?.nodes.length === 0 ? ` ON CLUSTER '${cluster.name}'` : ''
  async function run(node: string, database: string, query: string): Promise<void> {
    const client = nodeClient(node, database)
    await asStoreError(() => client.command({ query })).finally(() => client.close())
  }
  for (const node of [address, ...(cluster?.nodes ?? [])]) {
    await run(node, name, 'SELECT 1').catch((error: unknown) => {
      if (!(error instanceof StoreError && error.kind === 'UNKNOWN_DATABASE')) throw error
      return run(node, 'default', `CREATE DATABASE IF NOT EXISTS \`${name}\`${everywhere}`)
    })
  }
}
