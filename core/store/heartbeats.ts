import { z } from 'zod'
import type { Database, Inserter } from './database.ts'
import { readCollection, writeState } from './state.ts'

/** The status that a collector saves periodically, so that a query node and Grafana can show it. */
export const heartbeatSchema = z.object({
  node: z.string(),
  url: z.string(),
  at: z.string(),
  bootstrap: z.boolean(),
  journal_bytes: z.number(),
  journal_limit_bytes: z.number(),
  waiting_since: z.string().nullish().describe('When the oldest record in the journal was received'),
})
export type Heartbeat = z.infer<typeof heartbeatSchema>

export const HEARTBEAT_MS = 15_000

export function saveHeartbeat(database: Inserter, value: Heartbeat): Promise<void> {
  return writeState(database, [{ collection: 'collector', id: value.node, version: Date.parse(value.at), value }])
}

export async function readHeartbeats(database: Database): Promise<Heartbeat[]> {
  return [...(await readCollection<Heartbeat>(database, 'collector')).values()].sort((a, b) => b.at.localeCompare(a.at))
}
