import type { Database } from '../../core/store/database.ts'
import { writeState } from '../../core/store/state.ts'

/** Decides which query node sequences. It only avoids wasted work: the ledger is safe even if two believe they hold it. */
export interface Lease {
  /** Takes the lease if it is free, and renews it if it is ours. */
  hold(): Promise<boolean>
  release(): Promise<void>
}

const TERM_MS = 4000
export const RENEW_AFTER_MS = 1000

/**
 * With an embedded database the lease is always held, because the data directory's lock already excludes other nodes.
 */
export const soleLease: Lease = { hold: async () => true, release: async () => {} }

/** A lease shared through the database. It uses the database's clock, so the nodes' clocks need not agree. */
export function sharedLease(database: Database, nodeId: string): Lease {
  async function read(): Promise<{ holder: string; renewed: number; now: number }> {
    const [row] = await database.query<{ holder: string; renewed: number; now: number }>(
      `SELECT JSONExtractString(argMax(value, version), 'holder') AS holder, max(version) AS renewed,
              toUnixTimestamp64Milli(now64()) AS now
       FROM state
       WHERE collection = 'ledger' AND id = 'lease'`,
    )
    return row ?? { holder: '', renewed: 0, now: 0 }
  }
  const write = (holder: string, version: number): Promise<void> =>
    writeState(database, [{ collection: 'ledger', id: 'lease', version, value: { holder } }])

  return {
    async hold() {
      const { holder, renewed, now } = await read()
      const age = Math.abs(now - renewed)
      if (holder === nodeId && age < RENEW_AFTER_MS) return true
      if (holder !== nodeId && holder !== '' && age < TERM_MS) return false
      await write(nodeId, Math.max(now, renewed + 1))
      return (await read()).holder === nodeId
    },
    async release() {
      const { holder, renewed } = await read()
      if (holder === nodeId) await write('', renewed + 1)
    },
  }
}
