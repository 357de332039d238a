import { setMaxListeners } from 'node:events'
import { Readable } from 'node:stream'
import { type ClickHouseClient, ClickHouseLogLevel, type ClickHouseSettings, createClient } from '@clickhouse/client'
import { asStoreError, CONNECTION_SETTINGS, type Connection, StoreError } from './database.ts'
import { bindLiterals } from './literals.ts'

const REQUEST_TIMEOUT_MS = 60_000

function createServerClient(address: string, size: number, database = databaseName(address)): ClickHouseClient {
  const url = new URL(address)
  return createClient({
    url: url.origin,
    username: decodeURIComponent(url.username) || 'default',
    password: decodeURIComponent(url.password),
    database,
    application: 'agent-audit',
    max_open_connections: size,
    request_timeout: REQUEST_TIMEOUT_MS,
    // Without wait_end_of_query, a failure after the first rows would arrive inside a 200.
    clickhouse_settings: { ...CONNECTION_SETTINGS, wait_end_of_query: 1 } as Record<
      string,
      number
    > as ClickHouseSettings,
    log: { level: ClickHouseLogLevel.OFF },
  })
}

function databaseName(address: string): string {
  return new URL(address).pathname.replaceAll('/', '') || 'default'
}

export function connectServer(address: string, size: number): Connection {
  const client = createServerClient(address, size)
  const closing = new AbortController()
  setMaxListeners(0, closing.signal)
  const cancellable = async <Result>(work: (abort_signal: AbortSignal) => Promise<Result>): Promise<Result> =>
    asStoreError(() => work(closing.signal))

  return {
    query<Row>(sql: string, parameters = {}): Promise<Row[]> {
      const query = bindLiterals(sql, parameters)
      return cancellable(async (abort_signal) =>
        (await client.query({ query, abort_signal, format: 'JSONEachRow' })).json<Row>(),
      )
    },
    async command(sql, parameters) {
      const query = bindLiterals(sql, parameters)
      await cancellable((abort_signal) => client.command({ query, abort_signal }))
    },
    async insert({ table, columns }, lines, settings) {
      await cancellable(async (abort_signal) => {
        const { stream } = await client.exec({
          query: `INSERT INTO ${table} (${columns.join(', ')}) FORMAT JSONEachRow`,
          values: Readable.from([lines], { objectMode: false }),
          clickhouse_settings: settings,
          abort_signal,
        })
        await stream.toArray()
      })
    },
    close() {
      closing.abort()
      return client.close()
    },
  }
}

/** Asks first, so that a user who may not create databases can work in one that exists. */
export async function ensureServerDatabase(address: string, connection: Connection): Promise<void> {
  try {
    await connection.query('SELECT 1')
  } catch (error) {
    if (!(error instanceof StoreError && error.kind === 'UNKNOWN_DATABASE')) throw error
    const client = createServerClient(address, 1, 'default')
    const query_params = { name: databaseName(address) }
    await asStoreError(() =>
      client.command({ query: 'CREATE DATABASE IF NOT EXISTS {name:Identifier}', query_params }),
    ).finally(() => client.close())
  }
}
