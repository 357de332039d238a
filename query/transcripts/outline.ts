import { MATCH_SLACK_MS } from '../../core/model/description.ts'
import type { Facts } from '../../core/model/facts.ts'
import { byAuthority, compareText, mergedFacts, StepGroups } from '../records/step-groups.ts'
import { keyOf, type StoredRecord } from '../records/stored-records.ts'

/** One prompt or step: its records, the most authoritative first, and their later variants. */
export interface OutlineItem {
  lead: StoredRecord
  records: StoredRecord[]
  conflicts: StoredRecord[]
  facts: Facts
  turnId: string | null
  start: number
  end: number
}

export interface TurnOutline {
  id: string
  prompt: OutlineItem | undefined
  steps: OutlineItem[]
  start: number
  end: number
}

/**
 * Arranges a session's records into turns. The result depends only on their metadata, not on their order of arrival.
 */
export function outlineTurns(records: StoredRecord[]): TurnOutline[] {
  const byId = new Map<string, TurnOutline>()
  const homeless: OutlineItem[] = []
  for (const item of itemsOf(records)) {
    const id = item.turnId ?? (item.facts.type === 'prompt' ? keyOf(item.lead.eventId) : null)
    if (id === null) homeless.push(item)
    else byId.set(id, place(byId.get(id) ?? newTurn(id, item), item))
  }
  const loneUploads = [...byId.values()].filter(isLoneUpload)
  const turns = [...byId.values()].filter((turn) => !isLoneUpload(turn)).sort(byTurnStart)
  const made = placeByTime(homeless, turns)
  const all = [...turns, ...made].sort(byTurnStart)
  const unattached = loneUploads.filter((upload) => !attach(upload, all))
  for (const turn of all) turn.steps.sort(byStart)
  return [...all, ...unattached].sort(byTurnStart)
}

function itemsOf(records: StoredRecord[]): OutlineItem[] {
  const conflicts = new Map<string, StoredRecord[]>()
  const steps = new StepGroups<StoredRecord>()
  const firstKeys = new Set(records.filter((record) => !record.conflicting).map((record) => record.eventId))
  const canonical = (a: StoredRecord, b: StoredRecord): number =>
    byAuthority(a, b) ||
    a.description.end - b.description.end ||
    inSendersOrder(a, b) ||
    compareText(a.eventId, b.eventId)
  const later = (record: StoredRecord): boolean => record.conflicting && firstKeys.has(keyOf(record.eventId))

  for (const record of records.filter(later)) {
    const key = keyOf(record.eventId)
    conflicts.set(key, [...(conflicts.get(key) ?? []), record])
  }
  for (const record of records.filter((record) => !later(record)).sort(canonical)) steps.add(record)
  const conflictsOf = (group: StoredRecord[]): StoredRecord[] =>
    group.flatMap(({ eventId }) => conflicts.get(eventId) ?? [])
  return withPartsJoined(steps.groups.map((group) => ({ ...itemOf(group), conflicts: conflictsOf(group) }))).sort(
    byStart,
  )
}

/**
 * Merges each record that describes one phase of a tool call into that call. If the call is missing, the phase remains
 * a step of its own.
 */
function withPartsJoined(items: OutlineItem[]): OutlineItem[] {
  const calls = new Map(
    items.filter(({ facts }) => facts.type === 'tool_call').map((item) => [item.lead.description.span_id, item]),
  )
  return items.filter(({ lead, records, conflicts }) => {
    const part = lead.description.part_of
    const whole = part && calls.get(part.span_id)
    if (whole?.facts.type !== 'tool_call') return true
    const { approval, success } = whole.facts
    whole.facts = {
      ...whole.facts,
      approval: approval ?? part?.adds.approval ?? null,
      success: success ?? part?.adds.success ?? null,
    }
    whole.records.push(...records)
    whole.conflicts.push(...conflicts)
    return false
  })
}

function inSendersOrder(a: StoredRecord, b: StoredRecord): number {
  return (a.description.order ?? 0) - (b.description.order ?? 0)
}

export function itemOf(group: StoredRecord[]): OutlineItem {
  const lead = group.reduce((best, record) => (byAuthority(record, best) < 0 ? record : best))
  // A span states its own start and end. Log records each cover only part of a step, so their times are combined.
  const timed = lead.description.signal === 'span' ? [lead] : group
  return {
    lead,
    records: group.toSorted(byAuthority),
    conflicts: [],
    facts: mergedFacts(group),
    turnId: group.find(({ description }) => description.turn_id)?.description.turn_id ?? null,
    start: Math.min(...timed.map(({ description }) => description.start)),
    end: Math.max(...timed.map(({ description }) => description.end)),
  }
}

function newTurn(id: string, { start, end }: OutlineItem): TurnOutline {
  return { id, prompt: undefined, steps: [], start, end }
}

/**
 * Adds an item to a turn. Items come in order of start time, so a turn starts with its first item, or with its prompt
 * if it has one.
 */
function place(turn: TurnOutline, item: OutlineItem): TurnOutline {
  if (item.facts.type === 'prompt' && !turn.prompt) Object.assign(turn, { prompt: item, start: item.start })
  else turn.steps.push(item)
  turn.end = Math.max(turn.end, item.end)
  return turn
}

/**
 * Puts each step that has no trace id into the turn that was running at the time. Steps outside every turn form new
 * turns without a prompt, which are returned.
 */
function placeByTime(items: OutlineItem[], turns: TurnOutline[]): TurnOutline[] {
  const made: TurnOutline[] = []
  const spans = turns.map((turn) => ({ turn, start: turn.start, end: turn.end }))
  let next = 0
  let open: TurnOutline | undefined
  for (const item of items.toSorted((a, b) => a.end - b.end)) {
    for (; (spans[next]?.start ?? Number.POSITIVE_INFINITY) <= item.end; next++) open = undefined
    const running = spans[next - 1]
    if (running && item.start <= running.end + MATCH_SLACK_MS) {
      place(running.turn, item)
      continue
    }
    // A record that is not part of the conversation, such as a settings change, joins the nearest turn instead of
    // starting one.
    const nearest = running ?? spans[0]
    if (nearest && item.facts.type === 'other') {
      nearest.turn.steps.push(item)
      continue
    }
    if (!open) {
      open = newTurn(keyOf(item.lead.eventId), item)
      made.push(open)
    }
    place(open, item)
  }
  return made
}

export function isLoneUpload({ prompt, steps }: TurnOutline): boolean {
  return !prompt && steps.every(({ facts, lead }) => facts.type === 'file_upload' && lead.description.is_root)
}

/**
 * Adds an upload to the turn that lists its file. Failing that, it joins the next turn, because an upload starts before
 * its prompt is sent.
 */
function attach(upload: TurnOutline, turns: TurnOutline[]): boolean {
  const fileIds = upload.steps.map(({ facts }) => (facts.type === 'file_upload' ? facts.file_id : null))
  const listsFile = ({ prompt }: TurnOutline): boolean =>
    prompt?.facts.type === 'prompt' &&
    prompt.facts.attachments?.files.some(({ file_id }) => file_id !== null && fileIds.includes(file_id)) === true
  const turn = turns.find(listsFile) ?? turns.find(({ start }) => start >= upload.start)
  turn?.steps.push(...upload.steps)
  return turn !== undefined
}

function byTurnStart(a: TurnOutline, b: TurnOutline): number {
  return a.start - b.start || compareText(a.id, b.id)
}

/**
 * Orders steps by start time. Times are only precise to a millisecond in practice, so ties are common; in a tie, a
 * model call comes before the tools it runs.
 */
function byStart(a: OutlineItem, b: OutlineItem): number {
  const submillisecond = ({ lead }: OutlineItem): number => Number(lead.metadata.time.slice(-6)) || 0
  const isTool = ({ facts }: OutlineItem): number => Number(facts.type === 'tool_call')
  return (
    a.start - b.start ||
    inSendersOrder(a.lead, b.lead) ||
    submillisecond(a) - submillisecond(b) ||
    isTool(a) - isTool(b) ||
    a.end - b.end ||
    compareText(a.lead.eventId, b.lead.eventId)
  )
}
