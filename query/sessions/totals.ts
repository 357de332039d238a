import { addUsage, type Facts, NO_USAGE, RECORD_TYPES, type Usage } from '../../core/model/facts.ts'
import { isProven } from '../../core/model/stamp.ts'
import { mergedFacts } from '../records/step-groups.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import type { StepChange } from './counted-steps.ts'

/** The most names that one list in a summary holds. Senders choose the names, so their number needs a bound. */
export const MAX_NAMES = 1000

export interface Tally {
  name: string
  count: number
}

/** Sums over prompts and steps. */
export interface StepTotals {
  counts: Record<Facts['type'] | 'failures', number>
  usage: Usage
  /** Whole millionths of a dollar, so that the order of adding makes no difference. */
  cost_micros: number
  models: (Tally & { usage: Usage })[]
  tools: Tally[]
  approvals: Tally[]
}

export function noTotals(): StepTotals {
  const steps = { prompt: 0, model_call: 0, tool_call: 0, compaction: 0, file_upload: 0, other: 0, resource_change: 0 }
  return { counts: { ...steps, failures: 0 }, usage: NO_USAGE, cost_micros: 0, models: [], tools: [], approvals: [] }
}

export function copyTotals({ counts, usage, cost_micros, models, tools, approvals }: StepTotals): StepTotals {
  const copy = { ...noTotals(), ...structuredClone({ usage, cost_micros, models, tools, approvals }) }
  for (const name of [...RECORD_TYPES, 'failures'] as const) copy.counts[name] = counts[name]
  return copy
}

export function stepCount({ counts }: StepTotals): number {
  // A summary from an earlier release, which a rebuild has yet to reach, lacks the newer types.
  return RECORD_TYPES.reduce((sum, type) => sum + (counts[type] ?? 0), 0)
}

/** The cost in US dollars, or null if there is none to show. */
export function costInDollars({ cost_micros }: StepTotals): number | null {
  return cost_micros / 1e6 || null
}

export function applyChanges(totals: StepTotals, changes: StepChange[]): void {
  for (const { before, after } of changes) {
    tally(totals, before, -1)
    tally(totals, after, 1)
  }
}

function tally(totals: StepTotals, step: FiledRecord[], times: 1 | -1): void {
  if (step.length === 0) return
  const facts = mergedFacts(step.some(isProven) ? step.filter(isProven) : step)
  totals.counts[facts.type] += times
  if (facts.success === false && !(facts.type === 'tool_call' && facts.approval === 'rejected'))
    totals.counts.failures += times
  if (facts.type === 'tool_call') {
    tallyName(totals.tools, facts.name, times, {})
    tallyName(totals.approvals, facts.approval, times, {})
  } else if (facts.type === 'model_call') {
    totals.usage = addUsage(totals.usage, facts.usage, times)
    totals.cost_micros += times * Math.round((facts.cost_usd ?? 0) * 1e6)
    const model = tallyName(totals.models, facts.model, times, { usage: NO_USAGE })
    if (model) model.usage = addUsage(model.usage, facts.usage, times)
  }
}

/** Keeps the list sorted by name and free of zero counts. */
function tallyName<Extra>(
  list: (Tally & Extra)[],
  name: string | null,
  times: number,
  extra: Extra,
): (Tally & Extra) | undefined {
  if (name === null) return undefined
  let tally = list.find((known) => known.name === name)
  if (!tally) {
    if (times < 0 || list.length >= MAX_NAMES) return undefined
    tally = { name, count: 0, ...extra }
    const next = list.findIndex((known) => known.name > name)
    list.splice(next < 0 ? list.length : next, 0, tally)
  }
  tally.count += times
  if (tally.count === 0) list.splice(list.indexOf(tally), 1)
  return tally
}
