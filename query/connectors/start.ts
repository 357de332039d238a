import type { Registry } from 'prom-client'
import type { Clock } from '../../core/clock.ts'
import type { Logger } from '../../core/log.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { startNodeJournal } from '../ledger/node-journal.ts'
import type { Recorder } from '../ledger/recorder.ts'
import type { Connector } from './connector.ts'
import { createConnector } from './connectors.ts'
import { Outbox } from './outbox.ts'
import { ConnectorRunner } from './runner.ts'
import { addConnectorMetrics } from './status.ts'

interface Parts {
  settings: Settings
  nodeId: string
  database: Database
  record: Recorder
  registry: Registry
  log: Logger
  clock: Clock
}

export interface Connectors {
  byName: Map<string, { connector: Connector; runner: ConnectorRunner }>
  stop(): Promise<void>
}

/** Sets up the configured connectors and the journal that they share. Nothing is read until a runner gets a pass. */
export async function startConnectors(parts: Parts): Promise<Connectors> {
  const { settings, nodeId, database, registry, clock } = parts
  const file = settings.config
  const byName: Connectors['byName'] = new Map()
  if (file.connectors.length === 0) return { byName, stop: async () => {} }
  addConnectorMetrics(registry, database, file.connectors, clock)
  const journal = await startNodeJournal('connector', database, parts)
  try {
    for (const config of file.connectors) {
      const { type, name } = config
      const stamp = { node: nodeId, address: null, connector: { type, name, channel: 'poll' } } as const
      const metadataAttributes = new Set(file.metadata_attributes)
      const outbox = new Outbox({ connector: name, stamp, metadataAttributes, journal, database, clock })
      const connector = await createConnector({ config, file, database, outbox, clock })
      byName.set(name, { connector, runner: new ConnectorRunner({ ...parts, config, connector, outbox }) })
    }
  } catch (error) {
    await journal.stop()
    throw error
  }
  return { byName, stop: journal.stop }
}
