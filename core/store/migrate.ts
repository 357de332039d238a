import { PlainError } from '../errors.ts'
import { type Database, jsonLines, StoreError } from './database.ts'
import { initialSchema } from './migrations/001-initial.ts'
import { commentSalt } from './migrations/002-comment-salt.ts'
import { sentTime } from './migrations/003-sent-time.ts'
import { foldedSearch } from './migrations/004-folded-search.ts'
import { routineSessions } from './migrations/005-routine-sessions.ts'
import { reviewQueue } from './migrations/006-review-queue.ts'

/**
 * Migration N is at index N - 1. Every statement must be safe to run twice, because a migration can be interrupted, or
 * run by two nodes at once.
 */
export const MIGRATIONS: readonly (readonly string[])[] = [
  initialSchema,
  commentSalt,
  sentTime,
  foldedSearch,
  routineSessions,
  reviewQueue,
]

export const SCHEMA_VERSION = MIGRATIONS.length

export async function migrate(database: Database): Promise<void> {
  const current = await schemaVersion(database)
  if (current > MIGRATIONS.length) {
    throw new PlainError(
      `The database has schema version ${current} and this release knows only ${MIGRATIONS.length}; upgrade agent-audit.`,
    )
  }
  for (const [index, statements] of MIGRATIONS.entries()) {
    if (index < current) continue
    for (const statement of statements) await database.command(statement)
    await database.insert({ table: 'schema_migrations', columns: ['version'] }, jsonLines([{ version: index + 1 }]))
  }
}

async function schemaVersion(database: Database): Promise<number> {
  try {
    const [row] = await database.query<{ latest: number }>('SELECT max(version) AS latest FROM schema_migrations')
    return row?.latest ?? 0
  } catch (error) {
    if (error instanceof StoreError && error.kind === 'UNKNOWN_TABLE') return 0
    throw error
  }
}
