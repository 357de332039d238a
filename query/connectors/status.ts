import { Gauge, type Registry } from 'prom-client'
import { z } from 'zod'
import { type Clock, rfc3339, SECOND } from '../../core/clock.ts'
import type { ConnectorConfig } from '../../core/settings/connectors-config.ts'
import type { Database } from '../../core/store/database.ts'
import { readState, replaceState } from '../../core/store/state.ts'
import { scrapeReading } from '../scrape-reading.ts'

const COLLECTION = 'connector-health'

export const connectorStatusSchema = z
  .object({
    name: z.string(),
    type: z.string(),
    state: z.enum(['starting', 'backfilling', 'running', 'retrying', 'paused']),
    error: z.string().nullable(),
    sessions: z.number().describe('How many the service listed last'),
    waiting: z.number().describe('Sessions and resources that have yet to be read'),
    caught_up_at: z.string().nullable().describe('The start of the last round that left nothing unread'),
    lag_seconds: z.number().describe("The time since then, or since the connector's first start"),
  })
  .meta({ id: 'Connector' })
export type ConnectorStatus = z.infer<typeof connectorStatusSchema>

export interface Health extends Pick<ConnectorStatus, 'state' | 'error' | 'sessions' | 'waiting'> {
  first_started: number
  caught_up: number | null
  /** The service asked for no request before this time. It is stored, so that it binds after a restart too. */
  not_before: number
}

export async function readHealth(database: Database, name: string, now: number): Promise<Health> {
  const fresh = { error: null, sessions: 0, waiting: 0, first_started: now, caught_up: null, not_before: 0 }
  return (await readState<Health>(database, COLLECTION, name)) ?? { state: 'starting', ...fresh }
}

export function saveHealth(database: Database, name: string, health: Health): Promise<void> {
  return replaceState(database, COLLECTION, name, health)
}

/** Read from the database, so that every query node gives the same answer. */
export async function readConnectorStatus(
  database: Database,
  { name, type }: ConnectorConfig,
  now: number,
): Promise<ConnectorStatus> {
  const { state, error, sessions, waiting, caught_up, first_started } = await readHealth(database, name, now)
  const lag_seconds = Math.max(0, now - (caught_up ?? first_started)) / SECOND
  const caught_up_at = caught_up === null ? null : rfc3339(caught_up)
  return { name, type, state, error, sessions, waiting, caught_up_at, lag_seconds }
}

export function addConnectorMetrics(
  registry: Registry,
  database: Database,
  connectors: ConnectorConfig[],
  clock: Clock,
): void {
  const read = scrapeReading(() => connectors.map((connector) => readConnectorStatus(database, connector, clock())))
  const gauges: [name: string, help: string, valueIn: (status: ConnectorStatus) => number][] = [
    ['lag_seconds', 'The time since the start of the last round that left nothing unread', (one) => one.lag_seconds],
    ['waiting', 'Sessions and resources that the connector has yet to read', (one) => one.waiting],
    [
      'paused',
      'Whether the connector is paused until its key or settings are fixed',
      (one) => +(one.state === 'paused'),
    ],
    ['failing', 'Whether the last round could not read everything', (one) => +(one.error !== null)],
  ]
  for (const [name, help, valueIn] of gauges) {
    new Gauge({
      name: `audit_connector_${name}`,
      help,
      labelNames: ['connector'],
      registers: [registry],
      async collect() {
        for (const status of await read()) this.set({ connector: status.name }, valueIn(status))
      },
    })
  }
}
