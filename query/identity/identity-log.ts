import { DAY, MINUTE } from '../../core/clock.ts'
import { type Database, hasRows, jsonLines } from '../../core/store/database.ts'
import { type Identity, learnIdentities } from './directory.ts'

/** A line of an identity log, or a call to our own bootstrap endpoint: somebody known, seen at a time. */
export interface Sighting {
  /** The same log line gets the same id, whatever format its file was saved in. */
  id: string
  log: 'bootstrap' | 'own_log' | 'entra' | 'litellm' | 'nginx'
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

export const personOf = ({ identity }: Sighting): string => identity.id?.toLowerCase() ?? identity.email ?? ''

export function keysOfSighting(sighting: Sighting): string[] {
  const { session_id, bootstrap_id, request_ids, address } = sighting
  const values: Record<KeyKind, (string | null)[]> = {
    user: [personOf(sighting)],
    session: [session_id],
    bootstrap: [bootstrap_id],
    request: request_ids,
    address: [address],
  }
  return Object.entries(values).flatMap(([kind, all]) => all.flatMap((value) => (value ? [`${kind}:${value}`] : [])))
}

/**
 * Stores the sightings that are new, and returns their number. They are tagged with `intake`, by which a reattribution
 * job finds them.
 */
export async function addSightings(database: Database, sightings: Sighting[], intake: string): Promise<number> {
  const fresh = new Map(sightings.toReversed().map((sighting) => [sighting.id, sighting]))
  if (fresh.size === 0) return 0
  const times = sightings.map(({ time }) => time)
  const known = await database.query<{ id: string }>(
    `SELECT id FROM identity_log
     WHERE key IN {keys:Array(String)} AND time_ms BETWEEN {from:Int64} - 1000 AND {to:Int64} + 1000
       AND id IN {ids:Array(String)}`,
    {
      keys: [...new Set(sightings.map((sighting) => `user:${personOf(sighting)}`))],
      from: Math.min(...times),
      to: Math.max(...times),
      ids: [...fresh.keys()],
    },
  )
  for (const { id } of known) fresh.delete(id)
  const rows = [...fresh.values()].flatMap((entry) => {
    const row = { time_ms: entry.time, id: entry.id, intake, person: personOf(entry), surface: entry.surface ?? '' }
    return keysOfSighting(entry).map((key) => ({ key, ...row, entry }))
  })
  if (!rows[0]) return 0
  const identities = [...fresh.values()].map(({ identity }) => identity)
  await learnIdentities(database, identities, intake)
  await database.insert({ table: 'identity_log', columns: Object.keys(rows[0]) }, jsonLines(rows))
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

export interface AddressProbe {
  address: string
  at: number
  /** Empty if the session's app is not known. */
  surfaces: string[]
}

/** For each probe, keyed by its index: the sighting of each person at that address that is nearest in time. */
export async function findByAddress(
  database: Database,
  probes: AddressProbe[],
  { before, after }: typeof WINDOW,
): Promise<Map<number, Sighting[]>> {
  if (probes.length === 0) return new Map()
  const times = probes.map(({ at }) => at)
  const rows = await database.query<Found<number>>(
    `SELECT asked, argMin(entry, (abs(time_ms - at), id)) AS entry
     FROM (
       SELECT key, time_ms, id, person, surface, entry FROM identity_log
       WHERE key IN {keys:Array(String)} AND time_ms BETWEEN {from:Int64} AND {to:Int64}
     ) AS seen
     INNER JOIN (
       SELECT key, at, surfaces, position - 1 AS asked
       FROM system.one
       ARRAY JOIN {keys:Array(String)} AS key, {times:Array(Int64)} AS at, {surfaces:Array(String)} AS surfaces,
                  arrayEnumerate({times:Array(Int64)}) AS position
     ) AS probe USING key
     WHERE time_ms BETWEEN at - ${before} AND at + ${after}
       AND (surface = '' OR surfaces = '' OR has(splitByChar(',', surfaces), surface))
     GROUP BY asked, person
     ORDER BY asked, min(abs(time_ms - at)), person
     LIMIT ${MAX_CANDIDATES + 1} BY asked`,
    {
      keys: probes.map(({ address }) => `address:${address}`),
      times,
      surfaces: probes.map(({ surfaces }) => surfaces.join(',')),
      from: Math.min(...times) - before,
      to: Math.max(...times) + after,
    },
  )
  return grouped(rows)
}

type Found<Key> = { asked: Key; entry: string }

function grouped<Key>(rows: Found<Key>[]): Map<Key, Sighting[]> {
  const groups = new Map<Key, Sighting[]>()
  for (const { asked, entry } of rows) groups.set(asked, [...(groups.get(asked) ?? []), JSON.parse(entry)])
  return groups
}
