import { MATCH_SLACK_MS } from '../../core/model/description.ts'
import { compareText } from '../records/step-groups.ts'
import { keyOf, type StoredRecord } from '../records/stored-records.ts'
import type { OutlineItem } from './items.ts'
import { byStart, itemsOf } from './items.ts'
import { withRepliesJoined } from './replies.ts'

export interface TurnOutline {
  id: string
  prompt: OutlineItem | undefined
  steps: OutlineItem[]
  start: number
  end: number
}

/**
 * Arranges a session's records, which must be in ledger order, into turns. The user's own records make their turns.
 * Any other record of such a turn is one more step in it, and changes neither its prompt nor its times. For a part of a
 * session, `owner` is what `ownerOf` gives for the whole, since the owner's records may all be in other parts.
 */
export function outlineTurns(records: StoredRecord[], owner?: string): TurnOutline[] {
  const items = withRepliesJoined(itemsOf(records, owner))
  const own = turnsOf(items.filter((item) => !item.isForeign))
  const byId = new Map(own.map((turn) => [turn.id, turn]))
  const foreign = items.filter((item) => item.isForeign)
  for (const item of foreign) byId.get(item.turnId ?? '')?.steps.push(item)
  const apart = turnsOf(foreign.filter((item) => !byId.has(item.turnId ?? '')))
  const turns = [...own, ...apart].sort(byTurnStart)
  for (const turn of turns) turn.steps.sort(byStart)
  return turns
}

function turnsOf(items: OutlineItem[]): TurnOutline[] {
  const byId = new Map<string, TurnOutline>()
  const homeless: OutlineItem[] = []
  for (const item of items) {
    const id = item.turnId ?? (item.facts.type === 'prompt' ? keyOf(item.lead.eventId) : null)
    if (id === null) homeless.push(item)
    else byId.set(id, place(byId.get(id) ?? newTurn(id, item), item))
  }
  const loneUploads = [...byId.values()].filter(isLoneUpload)
  const turns = [...byId.values()].filter((turn) => !isLoneUpload(turn)).sort(byTurnStart)
  const made = placeByTime(homeless, turns)
  const all = [...turns, ...made].sort(byTurnStart)
  const unattached = loneUploads.filter((upload) => !attach(upload, all))
  return [...all, ...unattached]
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
    // Hooks report no end of a prompt, so a turn lasts for them until the next one starts.
    const isLateHook = item.lead.description.is_hook && item.facts.type !== 'other'
    if (running && (isLateHook || item.start <= running.end + MATCH_SLACK_MS)) {
      place(running.turn, item)
      continue
    }
    // A record that is not part of the conversation, such as a settings change, joins the nearest turn instead of
    // starting one.
    const nearest = running ?? spans[0]
    if (nearest && (item.facts.type === 'other' || item.facts.type === 'resource_change')) {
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
