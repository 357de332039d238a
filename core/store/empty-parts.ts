import { KEEP_EMPTY_PARTS } from './cluster.ts'
import type { Database } from './database.ts'

/**
 * Gives the setting to the replicated tables that release 0.1.0 created without it. This is not a migration, because
 * tables that are not replicated must stay as they are.
 */
export async function keepEmptyParts(database: Database): Promise<void> {
  const tables = await database.query<{ name: string }>(
    `SELECT name FROM system.tables
     WHERE database = currentDatabase() AND startsWith(engine, 'Replicated') AND match(name, '^[a-z_]+$')
       AND position(engine_full, '/agent-audit/') > 0 AND position(engine_full, {setting:String}) = 0`,
    { setting: KEEP_EMPTY_PARTS },
  )
  for (const { name } of tables) await database.command(`ALTER TABLE ${name} MODIFY SETTING ${KEEP_EMPTY_PARTS}`)
}
