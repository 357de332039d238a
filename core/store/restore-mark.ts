import { PlainError } from '../errors.ts'
import type { Database } from './database.ts'
import { readState, replaceState } from './state.ts'

/** Set before a restore writes anything, and cleared once it has written everything. */
export function markRestore(database: Database, isUnderWay: boolean): Promise<void> {
  return replaceState(database, 'upkeep', 'restore', isUnderWay ? { under_way: true } : null)
}

export async function isHalfRestored(database: Database): Promise<boolean> {
  if (await readState(database, 'upkeep', 'restore')) return true
  if (await readState(database, 'ledger', 'progress')) return false
  // Release 0.1.0 set no mark. But no sequencer writes a second batch before it has published the first.
  const [ledger] = await database.query<{ mixed: number }>('SELECT min(batch) != max(batch) AS mixed FROM ledger')
  return Boolean(ledger?.mixed) && !(await readState(database, 'ledger', 'progress'))
}

/** Such a database may lack holds and erasures, so nothing may be served from it or removed from it. */
export async function refuseHalfRestored(database: Database): Promise<void> {
  if (await isHalfRestored(database))
    throw new PlainError('A restore into this database has not finished; run "agent-audit restore" again.')
}
