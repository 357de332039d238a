import type { Database, Inserter } from './database.ts'
import { writeState } from './state.ts'

// A collector tells a connector where to look next through the database, since the two may be on different machines.

/** The hint that something other than a session has changed. Any other hint is a session's id. */
export const RESOURCES_HINT = '*'

export interface Hint {
  id: string
  version: number
}

const collectionOf = (connector: string): string => `connector/${connector}/hint`

export function leaveHint(database: Inserter, connector: string, id: string, now: number): Promise<void> {
  return writeState(database, [{ collection: collectionOf(connector), id, version: now, value: {} }])
}

export function readHints(database: Database, connector: string): Promise<Hint[]> {
  return database.query<Hint>(
    'SELECT id, version FROM state FINAL WHERE collection = {collection:String} ORDER BY version LIMIT 1000',
    { collection: collectionOf(connector) },
  )
}

/** A hint that was left again meanwhile has a higher version, and so stays. */
export async function clearHints(database: Inserter, connector: string, hints: Hint[]): Promise<void> {
  const writes = hints.map((hint) => ({ collection: collectionOf(connector), ...hint, value: null }))
  if (writes.length > 0) await writeState(database, writes)
}
