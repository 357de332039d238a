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

export interface AccessJournal extends Pick<Journal, 'append' | 'check'> {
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

/**
 * Starts the journal for `access` events. Every API read waits until its event is on disk, and a journal append costs
 * one fsync where a ClickHouse insert costs about a dozen.
 */
export async function startAccessJournal(database: Database, parts: Parts): Promise<AccessJournal> {
  const { settings, nodeId, registry, log, clock } = parts
  const directory = join(settings.dataDir, 'access-journal')
  const journal = await openJournal({
    directory,
    maxBytes: settings.journalMaxBytes,
    files: diskFiles,
    nodeId,
    log,
    clock,
  })
  new Gauge({
    name: 'audit_access_journal_backlog_bytes',
    help: 'Access events not yet in ClickHouse',
    registers: [registry],
    collect() {
      this.set(journal.backlog.bytes())
    },
  })
  const count = new Counter({
    name: 'audit_access_journal_set_aside_total',
    help: 'Access events and damaged ranges set aside',
    registers: [registry],
  })
  const metrics = { setAside: (): void => count.inc() }
  const setAside = createSetAside({ directory: join(settings.dataDir, 'set-aside'), nodeId, metrics, log, clock })
  const drain = startDrain({ journal, database, setAside, log })
  return {
    append: (entries) => journal.append(entries),
    check: () => journal.check(),
    async stop() {
      await journal.close()
      await drain.stop(LAST_DRAIN_MS)
    },
  }
}
