import { hash, randomBytes, timingSafeEqual } from 'node:crypto'
import { z } from 'zod'
import { MINUTE, rfc3339 } from '../../../core/clock.ts'
import type { User } from '../../../core/model/user.ts'
import { SCOPES } from '../../../core/settings/sign-in-config.ts'
import type { Database } from '../../../core/store/database.ts'
import { readCollection, readState, writeState } from '../../../core/store/state.ts'

const time = z.string().nullable()

export const apiKeySchema = z
  .object({
    id: z.string(),
    name: z.string(),
    scopes: z.array(z.enum(SCOPES)),
    created_at: z.string(),
    created_by: z.string(),
    expires_at: time,
    revoked_at: time,
    last_used_at: time.describe('Accurate to about a minute'),
  })
  .meta({ id: 'ApiKey' })

export type ApiKey = z.infer<typeof apiKeySchema>
/**
 * A token has 256 random bits and cannot be guessed, so a fast hash protects it as well as a slow password hash would.
 */
type StoredKey = Omit<ApiKey, 'last_used_at'> & {
  token_hash: string
  /** The signed-in user who made the key, or made the key that made it. */
  owner?: User | null
}

const TOKEN = /^aak_([\da-f]{16})_[\w-]{43}$/

export const newKeyId = (): string => randomBytes(8).toString('hex')

/** Stores a new key and returns its token. Only the token's hash is stored. */
export async function createKey(
  database: Database,
  key: Omit<StoredKey, 'token_hash' | 'revoked_at'>,
): Promise<string> {
  const token = `aak_${key.id}_${randomBytes(32).toString('base64url')}`
  const value: StoredKey = { ...key, revoked_at: null, token_hash: hash('sha256', token) }
  await writeState(database, [{ collection: 'api-key', id: key.id, version: 1, value }])
  return token
}

export function readKey(database: Database, id: string): Promise<StoredKey | undefined> {
  return readState<StoredKey>(database, 'api-key', id)
}

export function revokeKey(database: Database, key: StoredKey, now: number): Promise<void> {
  return writeState(database, [
    { collection: 'api-key', id: key.id, version: 2, value: { ...key, revoked_at: rfc3339(now) } },
  ])
}

export async function listKeys(database: Database): Promise<ApiKey[]> {
  const uses = await readCollection<{ at: string }>(database, 'api-key-use')
  const keys = [...(await readCollection<StoredKey>(database, 'api-key')).values()]
  return keys
    .map(({ token_hash: _hash, owner: _owner, ...key }) => ({ ...key, last_used_at: uses.get(key.id)?.at ?? null }))
    .sort((a, b) => b.created_at.localeCompare(a.created_at))
}

/**
 * Finds the key that a token belongs to, and notes its use. Keys are not cached, so a revocation takes effect at once
 * on every node.
 */
export function keyFinder(database: Database): (token: string, now: number) => Promise<StoredKey | undefined> {
  const notedAt = new Map<string, number>()
  return async (token, now) => {
    const id = TOKEN.exec(token)?.[1]
    const key = id && (await readKey(database, id))
    if (!key || !timingSafeEqual(Buffer.from(key.token_hash, 'hex'), hash('sha256', token, 'buffer'))) return undefined
    if (now - (notedAt.get(id) ?? 0) >= MINUTE) {
      notedAt.set(id, now)
      await writeState(database, [{ collection: 'api-key-use', id, version: now, value: { at: rfc3339(now) } }])
    }
    return key
  }
}
