import { rfc3339 } from '../../core/clock.ts'
import type { Content, Slot } from '../../core/model/content.ts'
import type { Thread } from '../../core/model/facts.ts'
import { addUsage, type Facts, type FactsOf, NO_USAGE, type Usage, withUnreported } from '../../core/model/facts.ts'
import { weakestToken } from '../../core/model/stamp.ts'
import { sourceOf } from '../../core/sources/sources.ts'
import { asMilliseconds, sentName } from '../../core/sources/values.ts'
import { contentOf, type OpenedRecord, remainingAttributes } from '../records/content.ts'
import { stepIdOf } from '../records/step-id.ts'
import type { StoredRecord } from '../records/stored-records.ts'
import type { OutlineItem } from './items.ts'
import { isLoneUpload, type TurnOutline } from './outline.ts'
import type { Step, StepVariant, Turn } from './schema.ts'

export type Opener = (record: StoredRecord) => OpenedRecord

type PromptVariant = Extract<StepVariant, { type: 'prompt' }>

const NO_PROMPT: Omit<PromptVariant, 'id' | 'started_at' | 'ended_at' | 'token' | 'foreign'> = {
  type: 'prompt',
  thread: null,
  typed_by_user: null,
  surface: null,
  duration_ms: null,
  success: null,
  error: null,
  model: null,
  prompt_chars: null,
  vendor: null,
  platform: null,
  app_version: null,
  organization_id: null,
  mcp: null,
  attachments: null,
  prompt: null,
  document_url: null,
  mcp_servers: null,
  event_ids: [],
  content_status: 'not_sent',
  error_message: null,
  events: [],
  attributes: {},
}

function countedCalls(turns: TurnOutline[]): FactsOf<'model_call'>[] {
  return turns
    .flatMap(({ steps }) => steps)
    .flatMap(({ facts, isCounted }) => (facts.type === 'model_call' && isCounted ? facts : []))
}

export function usageOf(turns: TurnOutline[]): Usage {
  return countedCalls(turns).reduce((total, { usage }) => addUsage(total, usage), NO_USAGE)
}

/** The total cost in US dollars, or null if no model call reported a cost. */
export function costOf(turns: TurnOutline[]): number | null {
  const costs = countedCalls(turns).flatMap(({ cost_usd }) => cost_usd ?? [])
  return costs.length > 0 ? costs.reduce((micros, cost) => micros + Math.round(cost * 1e6), 0) / 1e6 : null
}

export function recordsOf({ prompt, steps }: TurnOutline): StoredRecord[] {
  return [...(prompt ? [prompt] : []), ...steps]
    .flatMap((item) => [item, ...item.conflicts])
    .flatMap((item) => item.records)
}

export function fillTurn(outline: TurnOutline, open: Opener): Turn {
  const { prompt } = outline
  const { type: _type, ...opening } = prompt ? (variantOf(prompt, prompt.facts, open) as PromptVariant) : NO_PROMPT
  const own = outline.steps.filter((item) => !item.isForeign)
  const deciding = prompt ? [prompt] : own.length > 0 ? own : outline.steps
  const ownIds = new Set(own.map((item) => stepIdOf(item.records)))
  const usedIds = new Set<string>()
  const threads = threadsOf(outline.steps)
  const steps = outline.steps.map((item) => {
    const step = stepOf(item, open)
    if (step.thread && !item.isForeign) step.thread = threads.get(step.thread.id)
    // Several log records can carry the id of the same active span, so a repeated step id is replaced by the event id.
    if (usedIds.has(step.id) || (item.isForeign && ownIds.has(step.id))) step.id = item.lead.eventId
    usedIds.add(step.id)
    return step
  })
  return {
    ...opening,
    ...(opening.success !== false && failureOf(own)),
    id: outline.id,
    started_at: rfc3339(outline.start),
    ended_at: rfc3339(outline.end),
    token: weakestToken(deciding.flatMap((item) => item.records)),
    foreign: deciding.some((item) => item.isForeign),
    surface: opening.surface ?? steps.find((step) => step.surface)?.surface ?? null,
    complete: prompt !== undefined || isLoneUpload(outline) || outline.steps.every(needsNoPrompt),
    usage: usageOf([outline]),
    cost_usd: costOf([outline]),
    conflicts: prompt ? conflictsOf(prompt, open) : [],
    steps,
  }
}

/** A managed agent's session is created, and can be changed or deleted, whether or not it ever gets a prompt. */
function needsNoPrompt({ lead, turnId, facts }: OutlineItem): boolean {
  return lead.token === 'connector' && turnId === null && (facts.type === 'other' || facts.type === 'resource_change')
}

/** Only some of a subagent's records give its name and its parent. */
function threadsOf(steps: OutlineItem[]): Map<string, Thread> {
  const threads = new Map<string, Thread>()
  for (const { facts, isForeign } of steps) {
    if (!facts.thread || isForeign) continue
    const { id, name, parent_id } = facts.thread
    const known = threads.get(id)
    threads.set(id, { id, name: known?.name ?? name, parent_id: known?.parent_id ?? parent_id })
  }
  return threads
}

/** A coding agent's prompt has no outcome of its own. The turn failed if a hook says so, or if its last call did. */
function failureOf(steps: OutlineItem[]): Pick<Turn, 'success' | 'error'> | undefined {
  const main = steps.filter(({ facts }) => !facts.thread)
  const lastCall = main.findLast(
    ({ facts }) =>
      facts.type === 'tool_call' || (facts.type === 'model_call' && (facts.purpose ?? 'answer') === 'answer'),
  )
  const fatal = [lastCall, ...main.filter(({ facts }) => facts.type === 'other')].find((item) =>
    item?.records.some(({ description }) => description.fails_turn),
  )
  return fatal?.facts.error ? { success: false, error: fatal.facts.error } : undefined
}

function stepOf(item: OutlineItem, open: Opener): Step {
  const facts = item.facts.type === 'prompt' ? secondPrompt(item.facts, item) : item.facts
  return { ...variantOf(item, facts, open), conflicts: conflictsOf(item, open) } as Step
}

/** A turn has one prompt. Another in the same trace shows as a step, with its text among the attributes. */
function secondPrompt({ surface, duration_ms, success, error }: Facts, { lead }: OutlineItem): FactsOf<'other'> {
  const { form, source } = lead.description
  return { type: 'other', surface, duration_ms, success, error, name: form, service: source }
}

function conflictsOf({ conflicts }: OutlineItem, open: Opener): StepVariant[] {
  return conflicts.map((item) => variantOf(item, item.facts, open))
}

function variantOf(item: OutlineItem, reported: Facts, open: Opener): StepVariant {
  const facts = withUnreported(reported)
  const group = item.records.map(open)
  const common = {
    id: stepIdOf(group),
    started_at: rfc3339(item.start),
    ended_at: rfc3339(item.end),
    event_ids: group.map(({ eventId }) => eventId),
    token: weakestToken(group),
    foreign: item.isForeign,
    content_status: group[0]?.status ?? 'not_sent',
    error_message: contentOf(group, 'error_message'),
    events: group.flatMap(spanEvents),
    attributes: remainingAttributes(group, facts.type),
  } as const
  switch (facts.type) {
    case 'prompt': {
      const document_url = contentOf(group, 'document_url')?.text ?? null
      const [prompt, mcp_servers] = [contentOf(group, 'prompt'), contentOf(group, 'mcp_servers')]
      return { ...facts, prompt, document_url, mcp_servers, ...ifSent(group, 'rubric'), ...common }
    }
    case 'model_call':
      return { ...facts, response: contentOf(group, 'response'), ...common }
    case 'tool_call':
      return { ...facts, input: contentOf(group, 'input'), output: contentOf(group, 'output'), ...common }
    case 'file_upload':
      return { ...facts, filename: contentOf(group, 'filename')?.text ?? null, ...common }
    case 'other': {
      // A name that is content is not among the facts.
      const name = facts.name ?? (group[0] ? sentName(group[0].record, () => false) : null)
      return { ...facts, name, ...ifSent(group, 'text'), ...common }
    }
    case 'resource_change':
      return { ...changeStep(facts, item), ...ifSent(group, 'path'), ...ifSent(group, 'text'), ...common }
    default:
      return { ...facts, ...common }
  }
}

/** Only some sources have these pieces, so the field is absent where there is none. */
function ifSent<Name extends Slot>(group: OpenedRecord[], slot: Name): Partial<Record<Name, Content>> {
  const content = contentOf(group, slot)
  return content ? ({ [slot]: content } as Record<Name, Content>) : {}
}

/** A change is an `other` step, so a program that knows only the five types of step can read any transcript. */
function changeStep(
  facts: FactsOf<'resource_change'>,
  { lead }: OutlineItem,
): FactsOf<'other'> & Pick<Extract<StepVariant, { type: 'other' }>, 'change'> {
  const { thread, surface, duration_ms, success, error, kind, resource_id, action } = facts
  const { changed_by, parent_id, version_id } = facts
  return {
    type: 'other',
    ...{ thread, surface, duration_ms, success, error },
    name: `${kind}.${action}`,
    service: lead.description.source,
    routine: kind === 'session' && action !== 'deleted',
    change: { kind, resource_id, action, changed_by, parent_id, version_id },
  }
}

function spanEvents({ record, stamp }: OpenedRecord): StepVariant['events'] {
  const { blank } = sourceOf(record, stamp)
  return (record.events ?? []).map(({ name, time, attributes }) => {
    const milliseconds = asMilliseconds(time)
    return {
      name,
      time: milliseconds === null ? null : rfc3339(milliseconds),
      attributes: Object.fromEntries(
        Object.entries(attributes).map(([key, value]) => [key, value === blank ? null : value]),
      ),
    }
  })
}
