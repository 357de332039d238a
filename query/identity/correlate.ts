import type { Database } from '../../core/store/database.ts'
import { compareText } from '../records/step-groups.ts'
import { findByAddress } from './by-address.ts'
import type { CaseFile, Match } from './case-file.ts'
import { findByKeys, type KeyKind, NEIGHBOURHOOD, personOf, type Sighting, WINDOW } from './identity-log.ts'

/** What to look up for one session. */
export interface Inquiry {
  sessionId: string
  caseFile: CaseFile
  surfaces: string[]
  requestIds: string[]
  /** Whether to look up every key again. False when only the session's request ids are new. */
  afresh: boolean
}

const MAX_EXACT_MATCHES = 20
const FEW = 10
/**
 * If more people than this share an address, being the only one seen there with a given app is too weak to name
 * someone.
 */
const SMALL_OFFICE = 5

/** Brings each case file's matches up to date with the identity logs. */
export async function correlate(database: Database, inquiries: Inquiry[], kinds: Set<KeyKind>): Promise<void> {
  if (kinds.size === 0) return
  const keysOf = ({ sessionId, caseFile, requestIds, afresh }: Inquiry): [Match['by'], string][] =>
    [
      ...(afresh ? [['session', sessionId], ...caseFile.signals.bootstrap_ids.map((id) => ['bootstrap', id])] : []),
      ...requestIds.map((id) => ['request', id]),
    ].filter((key): key is [Match['by'], string] => kinds.has(key[0] as KeyKind))
  const probes = inquiries.flatMap(({ caseFile, surfaces, afresh }) =>
    afresh && caseFile.signals.tokens.length === 0
      ? caseFile.signals.origins.map((origin) => ({ ...origin, surfaces, caseFile }))
      : [],
  )
  const keys = inquiries.flatMap(keysOf).map((key) => key.join(':'))
  const [exact, nearby] = await Promise.all([findByKeys(database, keys), findByAddress(database, probes, WINDOW)])

  for (const inquiry of inquiries) {
    const { caseFile, afresh } = inquiry
    const found = keysOf(inquiry).flatMap(([by, value]) =>
      (exact.get(`${by}:${value}`) ?? []).map((sighting) => matchOf(sighting, by, value)),
    )
    // Keep one match for each person and kind of key; further ones would add no evidence.
    const kept = new Map<string, Match>()
    for (const match of [...caseFile.matches.filter(({ by }) => by !== 'address'), ...found].sort(earliestFirst)) {
      const key = JSON.stringify([match.by, match.user.id, match.user.email])
      if (!kept.has(key) && kept.size < MAX_EXACT_MATCHES) kept.set(key, match)
    }
    caseFile.matches = [...kept.values(), ...caseFile.matches.filter(({ by }) => by === 'address' && !afresh)]
  }
  // A few matches may be one person under several ids, so for those addresses look at a wider period to see how many
  // people share them.
  const few = probes.filter((_, index) => (nearby[index]?.length || Number.POSITIVE_INFINITY) <= FEW)
  const amongFew = new Map(few.map((probe, index) => [probe, index]))
  const [neighbours, inAnyApp] = await Promise.all([
    findByAddress(database, few, NEIGHBOURHOOD),
    findByAddress(
      database,
      few.map((probe) => ({ ...probe, surfaces: [] })),
      NEIGHBOURHOOD,
    ),
  ])
  for (const [index, probe] of probes.entries()) {
    const wider = amongFew.get(probe) ?? -1
    const everyone = inAnyApp[wider] ?? []
    const crowd = everyone.length > SMALL_OFFICE ? everyone : []
    const people = new Set<string>()
    for (const sighting of [...(nearby[index] ?? []), ...(neighbours[wider] ?? []), ...crowd]) {
      if (people.has(personOf(sighting))) continue
      people.add(personOf(sighting))
      const match = matchOf(sighting, 'address', probe.address)
      probe.caseFile.matches.push(Object.assign(match, { lead_ms: probe.at - sighting.time }))
    }
  }
}

function matchOf({ log, origin, time, surface, identity }: Sighting, by: Match['by'], value: string): Match {
  const { id, email, name } = identity
  return { log, origin, time, surface, by, value, user: { id, email, name } }
}

const EXACT_KINDS: Match['by'][] = ['session', 'bootstrap', 'request']

/** A fixed order, so that the evidence is the same in whatever order the records and the logs arrived. */
function earliestFirst(a: Match, b: Match): number {
  return (
    EXACT_KINDS.indexOf(a.by) - EXACT_KINDS.indexOf(b.by) ||
    a.time - b.time ||
    compareText(JSON.stringify(a), JSON.stringify(b))
  )
}
