import type { User } from '../../core/model/user.ts'
import { userKeys } from '../../core/model/user-names.ts'
import { type Database, jsonLines } from '../../core/store/database.ts'

/**
 * The names that one log line or token gave for a person. Identities are never learned from records, because anyone can
 * write those.
 */
export interface Identity extends User {
  upn: string | null
  /** True if `id` is an Entra object id. Two different object ids are two people, even if their other names match. */
  entra: boolean
}

/** How many identities one import remembers having stored, so that it need not look them up again. */
const MAX_REMEMBERED = 200_000

function keysOf(identity: User & Partial<Identity>): string[] {
  return [...new Set([...userKeys(identity), ...(identity.upn ? [identity.upn] : [])])]
}

/**
 * Resolves a person's ids, principal names and email addresses to one user. It knows only the people that
 * `readDirectory` was asked about.
 */
export class Directory {
  readonly #byKey = new Map<string, Identity[]>()
  /** The sessions of one office all have the same candidates. */
  readonly #resolved = new Map<string, User>()

  constructor(identities: Identity[] = []) {
    for (const identity of identities) {
      for (const key of keysOf(identity)) this.#byKey.set(key, [...(this.#byKey.get(key) ?? []), identity])
    }
  }

  /**
   * The most complete known form of a user. If they match exactly one Entra account, that account's details are used.
   */
  resolve(user: User): User {
    const key = `${user.id}\n${user.email}\n${user.name}`
    const resolved = this.#resolved.get(key) ?? this.#resolve(user)
    this.#resolved.set(key, resolved)
    return resolved
  }

  #resolve(user: User): User {
    const known = this.#identitiesOf(user)
    const only = (values: (string | null)[]): string | null => {
      const distinct = new Set(values.filter((value) => value !== null))
      return distinct.size === 1 ? ([...distinct][0] ?? null) : null
    }
    const inEntra = known.filter(({ entra }) => entra)
    const oid = only(inEntra.map(({ id }) => id))
    if (oid) {
      const mailbox = inEntra.find(({ email, upn }) => email !== upn) ?? inEntra[0]
      const email = inEntra.some((identity) => identity.email === user.email && user.email !== identity.upn)
      return { id: oid, email: email ? user.email : (mailbox?.email ?? user.email), name: mailbox?.name ?? user.name }
    }
    const field = (name: keyof User): string | null => user[name] ?? only(known.map((identity) => identity[name]))
    return { id: field('id'), email: field('email'), name: field('name') }
  }

  /** Whether two users are the same person. Both must come from `resolve`. */
  isSame(a: User, b: User): boolean {
    if (a.id !== null && a.id.toLowerCase() === b.id?.toLowerCase()) return true
    return a.email !== null && a.email === b.email && !(this.#isInEntra(a) && this.#isInEntra(b))
  }

  /** Every spelling under which the user's sessions may be filed. */
  spellings(user: User): string[] {
    return [...new Set([user, ...this.#identitiesOf(user)].flatMap(keysOf))]
  }

  /** The ids of the Entra accounts that have any of these spellings. */
  accountsWith(keys: string[]): string[] {
    return [...new Set(this.#withKeys(keys).flatMap(({ entra, id }) => (entra && id) || []))].sort()
  }

  #isInEntra({ id }: User): boolean {
    return this.#withKeys([id?.toLowerCase() ?? '']).some(({ entra }) => entra)
  }

  #withKeys(keys: string[]): Identity[] {
    return [...new Set(keys.flatMap((key) => this.#byKey.get(key) ?? []))]
  }

  #identitiesOf(user: User): Identity[] {
    const id = user.id?.toLowerCase()
    const near = this.#withKeys(userKeys(user))
    const known = this.#withKeys([user, ...near].flatMap(keysOf))
    const isOwn = near.some((identity) => identity.entra && identity.id === id)
    return known.filter((identity) => !isOwn || !identity.entra || identity.id === id)
  }
}

async function readIdentities(database: Database, keys: string[]): Promise<string[]> {
  if (keys.length === 0) return []
  const rows = await database.query<{ identity: string }>(
    'SELECT DISTINCT identity FROM people WHERE key IN {keys:Array(String)} ORDER BY identity LIMIT 20 BY key',
    { keys },
  )
  return rows.map((row) => row.identity)
}

/**
 * Reads the identities within two links of the users: for example, from a gateway's id to an email address, and from
 * there to Entra.
 */
export async function readDirectory(database: Database, users: User[]): Promise<Directory> {
  const asked = new Set(users.flatMap(userKeys))
  const near = await readIdentities(database, [...asked])
  const further = new Set(near.flatMap((identity) => keysOf(JSON.parse(identity))).filter((key) => !asked.has(key)))
  const all = new Set([...near, ...(await readIdentities(database, [...further]))])
  return new Directory([...all].sort().map((identity) => JSON.parse(identity)))
}

/** A user as somebody typed them, which may be an id or an address. */
export function typedUser(text: string): User {
  const key = text.trim().toLowerCase()
  return key.includes('@') ? { id: null, email: key, name: null } : { id: key, email: null, name: null }
}

export async function readSpellings(database: Database, text: string): Promise<string[]> {
  const user = typedUser(text)
  return (await readDirectory(database, [user])).spellings(user)
}

export async function isKnown(database: Database, text: string): Promise<boolean> {
  return (await readIdentities(database, userKeys(typedUser(text)))).length > 0
}

/**
 * Stores the identities that are not yet known. Only those are tagged with `intake`, so the tag finds the people about
 * whom something was learned.
 */
export async function learnIdentities(
  database: Database,
  identities: Identity[],
  intake: string,
  learned = new Set<string>(),
): Promise<void> {
  const texts = new Set(
    identities
      .map(({ id, email, name, upn, entra }) => JSON.stringify({ id, email, name, upn, entra }))
      .filter((text) => !learned.has(text)),
  )
  if (learned.size > MAX_REMEMBERED) learned.clear()
  for (const text of texts) learned.add(text)
  const keys = new Set([...texts].flatMap((text) => keysOf(JSON.parse(text))))
  for (const known of await readIdentities(database, [...keys])) texts.delete(known)
  const rows = [...texts].flatMap((identity) => keysOf(JSON.parse(identity)).map((key) => ({ key, identity, intake })))
  if (rows.length > 0)
    await database.insert({ table: 'people', columns: ['key', 'identity', 'intake'] }, jsonLines(rows))
}
