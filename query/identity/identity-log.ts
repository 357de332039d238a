import { DAY, MINUTE, SECOND } from '../../core/clock.ts'
import type { InsertTarget } from '../../core/store/database.ts'
import { type Database, hasRows } from '../../core/store/database.ts'
import { jsonField, textField } from '../../core/store/tab-separated.ts'
import { type Identity, learnIdentities } from './directory.ts'

/** A line of an identity log, or a call to our own bootstrap endpoint: somebody known, seen at a time. */
export interface Sighting {
  /** The same log line gets the same id, whatever format its file was saved in. */
  id: string
  log: 'bootstrap' | 'own_log' | 'entra' | 'litellm' | 'nginx' | 'bedrock' | 'cloudtrail' | 'vertex' | 'apim' | 'w3c'
  /** The file and line that it came from. */
  origin: string | null
  time: number
  identity: Identity
  address: string | null
  surface: string | null
  session_id: string | null
  bootstrap_id: string | null
  request_ids: string[]
}

/** A sighting is filed once under each of its keys, which are a kind, a colon and a value. */
export type KeyKind = 'session' | 'bootstrap' | 'request' | 'address' | 'user'

/**
 * A sighting at a session's address makes its user a candidate if it falls in this window around the session's first
 * record.
 */
export const WINDOW = { before: DAY, after: 5 * MINUTE }
/** The wider window that is used to count how many people share an address. */
export const NEIGHBOURHOOD = { before: 7 * DAY, after: 7 * DAY }
/**
 * The most people who may share an address for recency to pick one of them. With more, a missing log line would too
 * often make us name the wrong person.
 */
export const HOUSEHOLD = 2
export const MAX_CANDIDATES = 50
const MATCHES_PER_KEY = 5

const IDENTITY_LOG: InsertTarget = {
  table: 'identity_log',
  format: 'TabSeparated',
  columns: ['key', 'time_ms', 'id', 'intake', 'person', 'surface', 'entry'],
}

export const personOf = ({ identity }: Sighting): string => identity.id?.toLowerCase() ?? identity.email ?? ''

export function keysOfSighting(sighting: Sighting): string[] {
  const { session_id, bootstrap_id, request_ids, address } = sighting
  const keys = [
    `user:${personOf(sighting)}`,
    session_id && `session:${session_id}`,
    bootstrap_id && `bootstrap:${bootstrap_id}`,
    address && `address:${address}`,
  ]
  return keys.concat(request_ids.map((id) => `request:${id}`)).filter((key): key is string => Boolean(key))
}

/**
 * Stores the sightings that are new, and returns their number. They are tagged with `intake`, by which a reattribution
 * job finds them.
 */
export async function addSightings(
  database: Database,
  sightings: Sighting[],
  intake: string,
  learned?: Set<string>,
): Promise<number> {
  const fresh = new Map(sightings.toReversed().map((sighting) => [sighting.id, sighting]))
  if (fresh.size === 0) return 0
  const times = sightings.map(({ time }) => time)
  const range = { from: Math.min(...times) - SECOND, to: Math.max(...times) + SECOND }

  // The ids go as one text, which the engine reads much faster than a list of thousands of literals.
  const known = await database.query<{ id: string }>(
    `SELECT id FROM identity_log
     WHERE key IN (SELECT arrayJoin(JSONExtract({keys:String}, 'Array(String)'))) AND time_ms BETWEEN {from:Int64} AND {to:Int64}
       AND id IN (SELECT arrayJoin(splitByChar(',', {ids:String})))`,
    {
      ...range,
      keys: JSON.stringify([...new Set(sightings.map((sighting) => `user:${personOf(sighting)}`))]),
      ids: [...fresh.keys()].join(),
    },
  )
  for (const { id } of known) fresh.delete(id)
  if (fresh.size === 0) return 0
  const identities = [...fresh.values()].map(({ identity }) => identity)
  await learnIdentities(database, identities, intake, learned)
  const lines: string[] = []
  for (const sighting of fresh.values()) {
    const fields = [sighting.id, intake, personOf(sighting), sighting.surface ?? ''].map(textField)
    const rest = `${sighting.time}\t${fields.join('\t')}\t${jsonField(JSON.stringify(sighting))}\n`
    for (const key of keysOfSighting(sighting)) lines.push(textField(key), '\t', rest)
  }
  await database.insert(IDENTITY_LOG, Buffer.from(lines.join('')))
  return fresh.size
}

/**
 * The kinds of key that the identity log may hold. Most installations have few or none, so checking this first saves
 * the other look-ups.
 */
export async function readKeyKinds(database: Database): Promise<Set<KeyKind>> {
  if (!(await hasRows(database, 'identity_log'))) return new Set()
  const kinds: KeyKind[] = ['session', 'request']
  const probes = kinds.map(
    (kind) => `(SELECT '${kind}' AS kind FROM identity_log WHERE key > '${kind}:' AND key < '${kind};' LIMIT 1)`,
  )
  const present = await database.query<{ kind: KeyKind }>(probes.join(' UNION ALL '))
  return new Set(['user', 'address', 'bootstrap', ...present.map(({ kind }) => kind)])
}

/** For each key, the first sighting of each person. */
export async function findByKeys(database: Database, keys: string[]): Promise<Map<string, Sighting[]>> {
  if (keys.length === 0) return new Map()
  const rows = await database.query<Found<string>>(
    `SELECT key AS asked, argMin(entry, (time_ms, id)) AS entry
     FROM identity_log
     WHERE key IN {keys:Array(String)}
     GROUP BY key, person
     ORDER BY key, min(time_ms), person
     LIMIT ${MATCHES_PER_KEY} BY key`,
    { keys },
  )
  return grouped(rows)
}

type Found<Key> = { asked: Key; entry: string }

function grouped<Key>(rows: Found<Key>[]): Map<Key, Sighting[]> {
  const groups = new Map<Key, Sighting[]>()
  for (const { asked, entry } of rows) groups.set(asked, [...(groups.get(asked) ?? []), JSON.parse(entry)])
  return groups
}
