import { type ClickHouseClient, ClickHouseLogLevel, createClient } from '@clickhouse/client'
import type { ChdbConnection } from 'chdb/connection'
import { PlainError } from '../errors.ts'
import type { InsertSettings, InsertTarget } from './database.ts'
import { asStoreError, CONNECTION_SETTINGS, type Connection } from './database.ts'
import { bindLiterals, literal } from './literals.ts'
import { embeddedMemory } from './memory-limits.ts'
import { withSpoolFile } from './spool.ts'

type ClientConnection = NonNullable<Parameters<typeof createClient>[0]>['connection']

/** From this size on, rows go through a file, which the engine reads several times as fast as a statement. */
const SPOOLED_BYTES = 256 * 1024

interface Session {
  client: ClickHouseClient
  connection: ChdbConnection
  /**
   * The session's last statement failed. The engine keeps that statement's partial output and prepends it to the next
   * result.
   */
  hasLeftovers: boolean
}

/** A pool of chdb sessions on one directory. A session runs one statement at a time; several run side by side. */
export async function connectEmbedded(path: string, size: number): Promise<Connection> {
  // Opening a session is slow, so only the first is opened here and the others on demand.
  const sessions = [await openSession(path)]
  const idle = [...sessions]
  const waiting: ((session: Session) => void)[] = []
  let unopened = size - 1
  const nextIdle = async (): Promise<Session> => idle.pop() ?? new Promise((resolve) => waiting.push(resolve))

  async function nextSession(): Promise<Session> {
    if (idle.length > 0 || unopened === 0) return nextIdle()
    unopened--
    const session = await openSession(path)
    sessions.push(session)
    return session
  }

  /**
   * Every statement gets its session here, where leftover output is discarded, so that no caller receives another
   * caller's rows.
   */
  async function acquire(): Promise<Session> {
    const session = await nextSession()
    try {
      if (session.hasLeftovers) await asStoreError(() => session.client.command({ query: 'SELECT 1' }))
      session.hasLeftovers = false
      return session
    } catch (error) {
      release(session)
      throw error
    }
  }

  function release(session: Session): void {
    const next = waiting.shift()
    if (next) next(session)
    else idle.push(session)
  }

  async function use<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const session = await acquire()
    try {
      return await asStoreError(() => work(session))
    } catch (error) {
      session.hasLeftovers = true
      throw error
    } finally {
      release(session)
    }
  }

  return {
    query<Row>(sql: string, parameters = {}): Promise<Row[]> {
      const query = bindLiterals(sql, parameters)
      return use(async ({ client }) => (await client.query({ query, format: 'JSONEachRow' })).json<Row>())
    },
    async command(sql, parameters) {
      const query = bindLiterals(sql, parameters)
      await use(({ client }) => client.command({ query }))
    },
    async insert(target, lines, settings = {}) {
      await use((session) => insertLines(session, path, target, [lines].flat(), settings))
    },
    async close() {
      const all = size - unopened
      unopened = 0
      await Promise.all(Array.from({ length: all }, nextIdle))
      await Promise.all(sessions.map(({ client }) => client.close()))
    },
  }
}

/** The client's own insert is not used, because it would turn the rows into one string on the event loop. */
function insertLines(
  { client, connection }: Session,
  directory: string,
  { table, columns, ...target }: InsertTarget,
  buffers: Buffer[],
  settings: InsertSettings,
): Promise<unknown> {
  const format = target.format ?? 'JSONEachRow'
  const bytes = buffers.reduce((sum, { length }) => sum + length, 0)
  if (bytes < SPOOLED_BYTES || process.platform !== 'linux')
    return connection.chdb.rawInsert({ table, columns, format, settings, values: Buffer.concat(buffers) })
  const assignments = Object.entries(settings).map(([name, value]) => `${name} = ${literal(value)}`)
  const clause = assignments.length > 0 ? `SETTINGS ${assignments.join(', ')}` : ''
  return withSpoolFile(directory, buffers, (file) =>
    client.command({
      query: `INSERT INTO ${table} (${columns.join(', ')}) FROM INFILE '${file}' ${clause} FORMAT ${format}`,
    }),
  )
}

async function openSession(path: string): Promise<Session> {
  const connection = await openConnection(path)
  // chdb declares the connection type against an older copy of the client's interfaces.
  const client = createClient({
    connection: connection as unknown as ClientConnection,
    log: { level: ClickHouseLogLevel.OFF },
  })
  const settings = Object.entries({ ...CONNECTION_SETTINGS, ...embeddedMemory() }).map(
    ([name, value]) => `${name} = ${literal(value)}`,
  )
  for (const query of ['CREATE DATABASE IF NOT EXISTS audit', 'USE audit', `SET ${settings.join(', ')}`]) {
    await asStoreError(() => client.command({ query }))
  }
  return { client, connection, hasLeftovers: false }
}

async function openConnection(path: string): Promise<ChdbConnection> {
  // chdb is loaded on demand because it has no build for some platforms, which can still run with a ClickHouse server.
  const chdb = await import('chdb/connection').catch(() => {
    throw new PlainError('Embedded ClickHouse does not run on this platform; set AUDIT_CLICKHOUSE_URL to use a server.')
  })
  try {
    return chdb.createChdbConnection({ path })
  } catch (cause) {
    throw new PlainError(`The embedded database in ${path} cannot be opened.`, { cause })
  }
}
