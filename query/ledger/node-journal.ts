import { join } from 'node:path'
import { Counter, Gauge, type Registry } from 'prom-client'
import { type Clock, SECOND } from '../../core/clock.ts'
import { startDrain } from '../../core/journal/drain.ts'
import { diskFiles } from '../../core/journal/files.ts'
import { type Journal, openJournal } from '../../core/journal/journal.ts'
import { createSetAside } from '../../core/journal/set-aside.ts'
import type { Logger } from '../../core/log.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'

export interface NodeJournal extends Pick<Journal, 'append' | 'check'> {
  /** Whether ClickHouse has all that was appended. */
  isDrained(): boolean
  stop(): Promise<void>
}

interface Parts {
  settings: Settings
  nodeId: string
  registry: Registry
  log: Logger
  clock: Clock
}

const LAST_DRAIN_MS = 2 * SECOND

const HOLDS = { access: 'Access events', connector: "Connectors' records" }

/**
 * Starts one of a query node's own journals. `access` events have one because every API read waits until its event is on
 * disk, and a journal append costs one fsync where a ClickHouse insert costs about a dozen.
 */
export async function startNodeJournal(
  name: keyof typeof HOLDS,
  database: Database,
  parts: Parts,
): Promise<NodeJournal> {
  const { settings, nodeId, registry, log, clock } = parts
  const directory = join(settings.dataDir, `${name}-journal`)
  const journal = await openJournal({
    directory,
    maxBytes: settings.journalMaxBytes,
    files: diskFiles,
    nodeId,
    log,
    clock,
  })
  new Gauge({
    name: `audit_${name}_journal_backlog_bytes`,
    help: `${HOLDS[name]} not yet in ClickHouse`,
    registers: [registry],
    collect() {
      this.set(journal.backlog.bytes())
    },
  })
  const count = new Counter({
    name: `audit_${name}_journal_set_aside_total`,
    help: `${HOLDS[name]} and damaged ranges set aside`,
    registers: [registry],
  })
  const metrics = { setAside: (): void => count.inc() }
  const setAside = createSetAside({ directory: join(settings.dataDir, 'set-aside'), nodeId, metrics, log, clock })
  const drain = startDrain({ journal, database, setAside, log })
  return {
    append: (entries) => journal.append(entries),
    check: () => journal.check(),
    isDrained: () => journal.backlog.bytes() === 0,
    async stop() {
      await journal.close()
      await drain.stop(LAST_DRAIN_MS)
    },
  }
}
