import type { Database } from '../../core/store/database.ts'
import { sequenceBefore } from '../ledger/bounds.ts'
import { readProgress } from '../ledger/progress.ts'

/** The ledger's entries in (after, through]. */
export type LedgerRange = { after: number; through: number }

/** A period goes by when entries were numbered, since a sender chooses every time in a record. */
export async function rangeOfPeriod(database: Database, from: number, to: number): Promise<LedgerRange> {
  const progress = await readProgress(database)
  return {
    after: await sequenceBefore(database, from, progress),
    through: await sequenceBefore(database, to, progress),
  }
}
