import { MINUTE } from '../../core/clock.ts'
import type { Database } from '../../core/store/database.ts'
import { compareText } from '../records/step-groups.ts'
import { MAX_CANDIDATES, type Sighting, type WINDOW } from './identity-log.ts'

// Thousands of sessions can come from an address at which the logs show thousands of people, so sessions are never
// paired with people. Sessions that share an address, an app and a minute are asked about together. Before and after
// that minute the nearest people are the same for all of them, so only those few, and the minute's own, are read.

/** One more than can be listed, which shows that there are more. */
const NEAREST = MAX_CANDIDATES + 1
/** The engine pairs each of an address's sightings with each group at that address, so this bounds its work. */
const GROUPS_AT_ONCE = 40

export interface AddressProbe {
  address: string
  at: number
  /** Empty if the session's app is not known. */
  surfaces: string[]
}

interface Group {
  key: string
  surfaces: string
  first: number
  last: number
  /** Oldest first. */
  seen: Seen[]
}

interface Seen {
  key: string
  time_ms: number
  id: string
  person: string
}

/** For each probe, the people seen at its address within the window, nearest in time first, each by one sighting. */
export async function findByAddress(
  database: Database,
  probes: AddressProbe[],
  window: typeof WINDOW,
): Promise<Sighting[][]> {
  const groups = new Map<string, Group>()
  const groupOfProbe = probes.map(({ address, at, surfaces }) => {
    const name = JSON.stringify([address, surfaces, Math.floor(at / MINUTE)])
    const group = groups.get(name) ?? {
      key: `address:${address}`,
      surfaces: surfaces.join(','),
      first: at,
      last: at,
      seen: [],
    }
    groups.set(name, Object.assign(group, { first: Math.min(group.first, at), last: Math.max(group.last, at) }))
    return group
  })
  for (const round of inRounds([...groups.values()])) await readSeen(database, round, window)
  const nearest = probes.map(({ at }, index) => nearestPeople(groupOfProbe[index]?.seen ?? [], at, window))
  const sightings = await readSightings(database, new Set(nearest.flat()))
  return nearest.map((some) => some.flatMap(({ id }) => sightings.get(id) ?? []))
}

function inRounds(groups: Group[]): Group[][] {
  const rounds: Group[][] = []
  const counts = new Map<string, number>()
  for (const group of groups.sort((a, b) => a.first - b.first)) {
    const earlier = counts.get(group.key) ?? 0
    counts.set(group.key, earlier + 1)
    const round = rounds[Math.floor(earlier / GROUPS_AT_ONCE)]
    if (round) round.push(group)
    else rounds.push([group])
  }
  return rounds
}

async function readSeen(database: Database, groups: Group[], { before, after }: typeof WINDOW): Promise<void> {
  const rows = await database.query<Omit<Seen, 'key'> & { asked: number }>(
    `SELECT asked, person, nearest.1 AS time_ms, nearest.2 AS id
     FROM (
       SELECT asked, person, multiIf(at < first, -1, at > last, 1, at) AS side,
              argMin((at, sighting), (abs(at - first), sighting)) AS nearest, min(abs(at - first)) AS distance
       FROM (
         SELECT key, time_ms AS at, id AS sighting, person, surface FROM identity_log
         WHERE key IN {keys:Array(String)} AND time_ms BETWEEN {from:Int64} AND {to:Int64}
       ) AS seen
       INNER JOIN (
         SELECT key, first, last, surfaces, position - 1 AS asked
         FROM system.one
         ARRAY JOIN {keys:Array(String)} AS key, {firsts:Array(Int64)} AS first, {lasts:Array(Int64)} AS last,
                    {surfaces:Array(String)} AS surfaces, arrayEnumerate({firsts:Array(Int64)}) AS position
       ) AS asking USING key
       WHERE at BETWEEN first - ${before} AND last + ${after}
         AND (surface = '' OR surfaces = '' OR has(splitByChar(',', surfaces), surface))
       GROUP BY asked, person, side
       ORDER BY asked, side, distance, person
       LIMIT ${NEAREST} BY asked, side
     )
     ORDER BY time_ms`,
    {
      keys: groups.map(({ key }) => key),
      firsts: groups.map(({ first }) => first),
      lasts: groups.map(({ last }) => last),
      surfaces: groups.map(({ surfaces }) => surfaces),
      from: Math.min(...groups.map(({ first }) => first)) - before,
      to: Math.max(...groups.map(({ last }) => last)) + after,
    },
  )
  for (const { asked, ...seen } of rows) groups[asked]?.seen.push({ ...seen, key: groups[asked].key })
}

/** Walks outwards from `at`, until it has met enough people and nobody further can be as near as the last of them. */
function nearestPeople(seen: Seen[], at: number, { before, after }: typeof WINDOW): Seen[] {
  const distanceOf = (one: Seen | undefined): number =>
    one && one.time_ms >= at - before && one.time_ms <= at + after
      ? Math.abs(one.time_ms - at)
      : Number.POSITIVE_INFINITY
  const met = new Map<string, Seen>()
  let later = firstFrom(seen, at)
  let [earlier, reached] = [later - 1, 0]
  for (;;) {
    const next = distanceOf(seen[earlier]) <= distanceOf(seen[later]) ? seen[earlier--] : seen[later++]
    const distance = distanceOf(next)
    if (!next || !Number.isFinite(distance) || (met.size >= NEAREST && distance > reached)) break
    reached = distance
    const known = met.get(next.person)
    if (!known || (distanceOf(known) === distance && next.id < known.id)) met.set(next.person, next)
  }
  return [...met.values()]
    .sort((a, b) => distanceOf(a) - distanceOf(b) || compareText(a.person, b.person))
    .slice(0, NEAREST)
}

/** The index of the first sighting at or after `time`. */
function firstFrom(seen: Seen[], time: number): number {
  let [low, high] = [0, seen.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if ((seen[middle]?.time_ms ?? time) < time) low = middle + 1
    else high = middle
  }
  return low
}

async function readSightings(database: Database, wanted: Set<Seen>): Promise<Map<string, Sighting>> {
  if (wanted.size === 0) return new Map()
  const distinct = <Field extends keyof Seen>(field: Field): Seen[Field][] => [
    ...new Set([...wanted].map((seen) => seen[field])),
  ]
  const rows = await database.query<{ id: string; entry: string }>(
    `SELECT DISTINCT id, entry FROM identity_log
     WHERE key IN {keys:Array(String)} AND time_ms IN {times:Array(Int64)} AND id IN {ids:Array(String)}`,
    { keys: distinct('key'), times: distinct('time_ms'), ids: distinct('id') },
  )
  return new Map(rows.map(({ id, entry }) => [id, JSON.parse(entry)]))
}
