import { join } from 'node:path'
import type { PlainError } from '../errors.ts'
import type { Settings } from '../settings/environment.ts'
import type { Connection, Database } from './database.ts'
import { connectEmbedded } from './embedded.ts'
import { keepEmptyParts } from './empty-parts.ts'
import { INBOX } from './inbox.ts'
import { migrate } from './migrate.ts'
import { asRefusal } from './refusal.ts'
import { refuseHalfRestored } from './restore-mark.ts'
import { checkServerVersions, connectServer, ensureServerDatabase } from './server.ts'

/** Each kind of work has connections of its own, so that a slow reader holds up neither ingest nor the ledger. */
export interface Store {
  embedded: boolean
  writes: Database
  sequencer: Database
  reads: Database
  /** For sinks and upkeep. */
  background: Database
  /** Calls back whenever this process has added to the inbox. */
  onArrival(listener: () => void): void
  /**
   * Resolves once the schema is current. Every statement awaits this first, so the service can start while the
   * ClickHouse server is down.
   */
  prepare(): Promise<void>
  /** Resolves if ClickHouse answers but will not be prepared, or will not take this process's first write. */
  refused: Promise<PlainError>
  close(): Promise<void>
}

export async function openStore(
  { clickhouseUrl, cluster, dataDir }: Pick<Settings, 'clickhouseUrl' | 'cluster' | 'dataDir'>,
  purpose: 'use' | 'restore' = 'use',
): Promise<Store> {
  const connect = async (size: number): Promise<Connection> =>
    clickhouseUrl ? connectServer(clickhouseUrl, size * 2, cluster) : connectEmbedded(join(dataDir, 'clickhouse'), size)
  const writes = await connect(2)
  const sequencer = await connect(4)
  const reads = await connect(4)
  const background = await connect(2)

  let reportRefusal: (refusal: PlainError) => void
  const refused = new Promise<PlainError>((resolve) => {
    reportRefusal = resolve
  })
  function noteFailure(error: unknown): PlainError | undefined {
    const refusal = asRefusal(error)
    if (refusal) reportRefusal(refusal)
    return refusal
  }

  let prepared: Promise<void> | undefined
  async function prepareOnce(): Promise<void> {
    if (clickhouseUrl) {
      await checkServerVersions(clickhouseUrl, cluster)
      await ensureServerDatabase(clickhouseUrl, cluster)
    }
    if (cluster?.nodes.length === 0) await keepEmptyParts(writes)
    await migrate(writes)
    if (purpose === 'use') await refuseHalfRestored(writes)
  }
  function prepare(): Promise<void> {
    prepared ??= prepareOnce().catch((error: unknown) => {
      prepared = undefined
      throw (clickhouseUrl && noteFailure(error)) || error
    })
    return prepared
  }
  const arrivalListeners: (() => void)[] = []
  let hasWritten = false
  const whenPrepared = (connection: Connection): Database => ({
    query: (sql, parameters) => prepare().then(() => connection.query(sql, parameters)),
    command: (sql, parameters) => prepare().then(() => connection.command(sql, parameters)),
    async insert(target, lines, settings) {
      await prepare()
      await connection.insert(target, lines, settings).catch((error: unknown) => {
        // Preparing a current schema only reads, so a user who may not write shows here.
        if (clickhouseUrl && !hasWritten) noteFailure(error)
        throw error
      })
      hasWritten = true
      if (target.table === INBOX.table) for (const listener of arrivalListeners) listener()
    },
  })

  return {
    embedded: !clickhouseUrl,
    writes: whenPrepared(writes),
    sequencer: whenPrepared(sequencer),
    reads: whenPrepared(reads),
    background: whenPrepared(background),
    onArrival: (listener) => void arrivalListeners.push(listener),
    prepare,
    refused,
    async close() {
      await Promise.all([writes, sequencer, reads, background].map((connection) => connection.close()))
    },
  }
}
