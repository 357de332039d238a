import { type Description, MATCH_SLACK_MS, stepKeys } from '../../core/model/description.ts'
import type { Facts } from '../../core/model/facts.ts'

export interface Described {
  description: Description
}

// Keeps matching linear, whatever a sender repeats.
const MAX_CANDIDATES = 1000
const OUT_OF_ORDER = 1e15
const SAME_MOMENT_MS = 100

/** Finds the records, such as a span and its log copy, that describe one step. */
export class StepGroups<Member extends Described> {
  readonly groups: Member[][] = []
  readonly #byKey = new Map<string, Member[][]>()

  /** Returns the member's group, in which it comes last. */
  add(member: Member): Member[] {
    const keys = stepKeys(member.description)
    const group = this.#closest(member.description, keys) ?? []
    if (group.length === 0) this.groups.push(group)
    group.push(member)
    for (const key of keys) {
      const known = this.#byKey.get(key)
      if (!known) this.#byKey.set(key, [group])
      else if (known.at(-1) !== group) known.push(group)
    }
    return group
  }

  #closest(record: Description, keys: string[]): Member[] | undefined {
    let closest: Member[] | undefined
    let least = Number.POSITIVE_INFINITY
    for (const key of keys) {
      for (const group of this.#byKey.get(key)?.slice(-MAX_CANDIDATES) ?? []) {
        if (group.some(({ description }) => excludes(description, record))) continue
        const distance = Math.min(...group.map(({ description }) => distanceBetween(description, record)))
        if (distance < least) [closest, least] = [group, distance]
      }
    }
    return closest
  }
}

function excludes(a: Description, b: Description): boolean {
  const differ = (x: string | null, y: string | null): boolean => x !== null && y !== null && x !== y
  return a.form === b.form || differ(a.turn_id, b.turn_id) || differ(a.call_id, b.call_id)
}

/** Below zero for a shared id, and infinite for records that cannot be one step. */
function distanceBetween(a: Description, b: Description): number {
  const apart = Math.abs(a.end - b.end)
  if (a.call_id !== null && a.call_id === b.call_id) return -1 / (1 + apart)
  if (a.pairs_in_order && b.pairs_in_order) {
    // A decision takes the first result that follows it, and failing that any, so that the number of steps is right
    // whichever arrives first.
    const wait = a.rank < b.rank ? a.end - b.end : b.end - a.end
    return wait >= (a.signal === b.signal ? 0 : -SAME_MOMENT_MS) ? apart : OUT_OF_ORDER + apart
  }
  const overlap = a.start <= b.end + MATCH_SLACK_MS && b.start <= a.end + MATCH_SLACK_MS
  const [x, y] = [sizesOf(a.facts), sizesOf(b.facts)]
  const agree = x.every((size, index) => size === null || (y[index] ?? size) === size)
  return overlap && agree ? apart : Number.POSITIVE_INFINITY
}

function sizesOf(facts: Facts): (number | null)[] {
  if (facts.type === 'prompt') return [facts.prompt_chars]
  if (facts.type === 'tool_call') return [facts.output_chars]
  if (facts.type !== 'model_call') return []
  return [facts.usage?.input ?? null, facts.usage?.output ?? null, facts.response_chars]
}

/** The fuller witness comes first. The order does not depend on which record arrived first. */
export function byAuthority({ description: a }: Described, { description: b }: Described): number {
  return a.rank - b.rank || compareText(a.form, b.form)
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b)
}

/** Each fact from the first record that reports it. */
export function mergedFacts(group: readonly Described[]): Facts {
  if (group.length === 1 && group[0]) return group[0].description.facts
  return group
    .toSorted(byAuthority)
    .map(({ description }) => description.facts)
    .reduce((merged, facts) => {
      const known = Object.entries(merged).filter(([, value]) => value !== null)
      return { ...facts, ...Object.fromEntries(known) } as Facts
    })
}
