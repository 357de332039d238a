import { Gauge, type Registry } from 'prom-client'
import { z } from 'zod'
import { type Clock, SECOND } from '../../core/clock.ts'
import type { SinkConfig } from '../../core/settings/sinks-config.ts'
import type { Database } from '../../core/store/database.ts'
import { readProgress } from '../ledger/progress.ts'
import { scrapeReading } from '../scrape-reading.ts'
import { countUndelivered, readCursor, readHealth, sinkHealthSchema } from './repository.ts'

export const sinkStatusSchema = sinkHealthSchema
  .extend({
    name: z.string(),
    type: z.string(),
    content: z.boolean(),
    masked: z.boolean().describe('Content is sent with its secrets and account numbers masked'),
    sequence: z.number().describe('Every event up to here was delivered or set aside'),
    lag_events: z.number(),
    lag_seconds: z.number().describe('How long the oldest unsent event has waited'),
    refused: z.number().describe('Events that are set aside'),
  })
  .meta({ id: 'Sink' })

export type SinkStatus = z.infer<typeof sinkStatusSchema>

/** Read from the database, so that every query node gives the same answer. */
export async function readSinkStatus(
  database: Database,
  { name, type, content }: SinkConfig,
  now: number,
): Promise<SinkStatus> {
  const { sequence } = await readCursor(database, name)
  const [health, refused, progress, [oldest]] = await Promise.all([
    readHealth(database, name),
    countUndelivered(database, name),
    readProgress(database),
    database.query<{ at: number }>(
      'SELECT toUnixTimestamp64Milli(recorded_at) AS at FROM ledger WHERE sequence = {next:UInt64}',
      { next: sequence + 1 },
    ),
  ])
  const lag_seconds = Math.max(0, now - (oldest?.at ?? now)) / SECOND
  return {
    name,
    type,
    content: content !== false,
    masked: content === 'masked',
    ...health,
    sequence,
    lag_events: Math.max(0, progress.sequence - sequence),
    lag_seconds,
    refused,
  }
}

export function addSinkMetrics(registry: Registry, database: Database, sinks: SinkConfig[], clock: Clock): void {
  const read = scrapeReading(() => sinks.map((sink) => readSinkStatus(database, sink, clock())))
  const gauge = (name: string, help: string, valueIn: (status: SinkStatus) => number): Gauge =>
    new Gauge({
      name,
      help,
      labelNames: ['sink'],
      registers: [registry],
      async collect() {
        for (const status of await read()) this.set({ sink: status.name }, valueIn(status))
      },
    })
  gauge('audit_sink_lag_events', 'Events that the sink has yet to send', (status) => status.lag_events)
  gauge(
    'audit_sink_lag_seconds',
    'How long the oldest unsent event of the sink has waited',
    (status) => status.lag_seconds,
  )
  gauge('audit_sink_paused', 'Whether the sink is paused until its credentials or settings are fixed', ({ state }) =>
    Number(state === 'paused'),
  )
  gauge('audit_sink_refused_events', 'Events set aside because the receiver rejected them', (status) => status.refused)
}
