import { modelCallWith } from '../../core/sources/coding-agents.ts'
import type { OutlineItem } from './items.ts'

// Hooks report a reply one block at a time and name no model call, so only its length ties a block to OTLP's record.

const charsOf = ({ lead, facts }: OutlineItem): number =>
  lead.description.reply?.chars ?? (facts.type === 'model_call' ? (facts.response_chars ?? 0) : 0)
const totalChars = (items: OutlineItem[]): number => items.reduce((sum, item) => sum + charsOf(item), 0)
const hasWholeReply = ({ records }: OutlineItem): boolean =>
  records.some(({ metadata }) => metadata.sent?.response === 'whole')
const isAnswer = ({ facts }: OutlineItem): boolean =>
  facts.type === 'model_call' && (facts.purpose ?? 'answer') === 'answer'

/**
 * Shows each reply once: a block joins the model call that has the same text, or else stands for that call. The items
 * must be in order of their start.
 */
export function withRepliesJoined(items: OutlineItem[]): OutlineItem[] {
  if (!items.some(({ lead }) => lead.description.reply)) return items
  const conversations = new Map<string, OutlineItem[]>()
  for (const item of items.filter((one) => one.lead.description.reply || isAnswer(one))) {
    // Only records that are trusted alike can join.
    const sender = item.isForeign && [item.lead.token, item.lead.stamp.token?.user.id]
    const key = JSON.stringify([sender, item.turnId ?? item.lead.eventId, item.facts.thread?.id])
    const conversation = conversations.get(key) ?? []
    conversation.push(item)
    conversations.set(key, conversation)
  }
  const joined = new Set([...conversations.values()].flatMap(joinReplies))
  return items.flatMap((item) => (joined.has(item) ? [] : item.lead.description.reply ? asModelCall(item) : item))
}

/** Returns the items that have become part of another. */
function joinReplies(conversation: OutlineItem[]): OutlineItem[] {
  const joined: OutlineItem[] = []
  function join(part: OutlineItem, whole: OutlineItem | undefined): boolean {
    whole?.records.push(...part.records)
    whole?.conflicts.push(...part.conflicts)
    if (whole) joined.push(part)
    return whole !== undefined
  }

  const blocks = conversation.filter(({ lead }) => lead.description.reply?.is_repeat === false)
  const blockOfLength = new Map(blocks.map((block) => [charsOf(block), block]))
  for (const repeat of conversation.filter(({ lead }) => lead.description.reply?.is_repeat)) {
    if (join(repeat, blockOfLength.get(charsOf(repeat)))) continue
    blocks.push(repeat)
    blockOfLength.set(charsOf(repeat), repeat)
  }

  const calls = new Set(conversation.filter((item) => isAnswer(item) && charsOf(item) > 0))
  const unmatched = blocks.filter((block) => {
    const call = [...calls].find((one) => charsOf(one) === charsOf(block))
    return !(call && calls.delete(call) && join(block, call))
  })
  // What is left are replies of several blocks. If OTLP has that much text, it has those blocks.
  const longer = [...calls].filter(hasWholeReply)
  if (totalChars(longer) >= totalChars(unmatched)) {
    for (const block of unmatched) join(block, longer.findLast(({ start }) => start <= block.start) ?? longer[0])
  }
  return joined
}

function asModelCall(item: OutlineItem): OutlineItem {
  const { surface, duration_ms, success, error, thread } = item.facts
  const known = { purpose: 'answer', response_chars: charsOf(item) }
  return { ...item, facts: modelCallWith({ surface, duration_ms, success, error, thread }, known) }
}
