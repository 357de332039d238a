import { type Description, MATCH_SLACK_MS, stepKeys } from '../../core/model/description.ts'
import type { Facts } from '../../core/model/facts.ts'
import { isRefusedByHooks } from '../../core/sources/hooks/reading.ts'

export interface Described {
  description: Description
}

// Limits the groups compared for each key, so that matching stays linear even if a sender repeats one key endlessly.
const MAX_CANDIDATES = 1000
const OUT_OF_ORDER = 1e15
const SAME_MOMENT_MS = 100

/** Finds the records, such as a span and its log copy, that describe one step. */
export class StepGroups<Member extends Described> {
  readonly groups: Member[][] = []
  readonly #byKey = new Map<string, Member[][]>()

  /** Adds the member to the end of its group, and returns that group. */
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

  /** Takes a member out of its group, and returns those that remain. */
  remove(member: Member): Member[] {
    const group = this.groups.find((members) => members.includes(member)) ?? [member]
    group.splice(group.indexOf(member), 1)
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

const differ = (x: string | null, y: string | null): boolean => x !== null && y !== null && x !== y

function excludes(a: Description, b: Description): boolean {
  if (a.form === b.form || differ(a.turn_id, b.turn_id) || differ(a.call_id, b.call_id)) return true
  const [x, y] = [a.facts.thread?.id ?? null, b.facts.thread?.id ?? null]
  // A record without a thread is the main agent's, unless its call id shows that it only left the thread out.
  return a.call_id !== null && a.call_id === b.call_id ? differ(x, y) : x !== y
}

/**
 * The lower the distance, the likelier that two records describe one step. It is negative if they share a call id, and
 * infinite if they cannot be one step.
 */
function distanceBetween(a: Description, b: Description): number {
  const apart = Math.abs(a.end - b.end)
  if (a.call_id !== null && a.call_id === b.call_id) return -1 / (1 + apart)
  if (a.pairs_in_order && b.pairs_in_order) {
    // A tool decision pairs with the first result that follows it or, failing that, with any result. The number of
    // steps is then right whichever record arrives first.
    const wait = a.rank < b.rank ? a.end - b.end : b.end - a.end
    return wait >= (a.signal === b.signal ? 0 : -SAME_MOMENT_MS) ? apart : OUT_OF_ORDER + apart
  }
  if (a.loose_key !== undefined && a.loose_key === b.loose_key) return Math.abs(a.start - b.start)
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

/** Sorts the record that says most about a step first. The order does not depend on which record arrived first. */
export function byAuthority({ description: a }: Described, { description: b }: Described): number {
  return a.rank - b.rank || compareText(a.form, b.form)
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b)
}

/** Merges the facts of a step's records, taking each fact from the most authoritative record that reports it. */
export function mergedFacts(group: readonly Described[]): Facts {
  if (group.length === 1 && group[0]) return group[0].description.facts
  const all = group.toSorted(byAuthority).map(({ description }) => description.facts)
  const merged = all.reduce((so, facts) => {
    const known = Object.entries(so).filter(([, value]) => value !== null && value !== undefined)
    return { ...facts, ...Object.fromEntries(known) } as Facts
  })
  if (merged.thread && !merged.thread.name)
    merged.thread = { ...merged.thread, name: all.find(({ thread }) => thread?.name)?.thread?.name ?? null }
  if (merged.type !== 'tool_call') return merged
  // A log record without tool details has only this name for any MCP tool.
  if (merged.name === 'mcp_tool')
    merged.name = all.flatMap((one) => ('name' in one && one.name !== merged.name && one.name) || [])[0] ?? merged.name
  const forms = group.map(({ description }) => description.form)
  return isRefusedByHooks(forms, merged) ? { ...merged, approval: 'rejected', success: false } : merged
}

type StepOutcome = 'success' | 'failure' | 'rejected'

/** How a step ended, if this record is the first to tell. `earlier` must be in ledger order. */
export function newOutcome(earlier: readonly Described[], record: Described): StepOutcome | null {
  const wasTold = earlier.some((_record, index) => outcomeOf(earlier.slice(0, index + 1)))
  return wasTold ? null : outcomeOf([...earlier, record])
}

function outcomeOf(group: readonly Described[]): StepOutcome | null {
  const facts = mergedFacts(group)
  if (facts.success === null) return null
  if (facts.type === 'tool_call' && facts.approval === 'rejected') return 'rejected'
  return facts.success ? 'success' : 'failure'
}
