import type { Facts } from '../../core/model/facts.ts'
import { isProven } from '../../core/model/stamp.ts'
import { byAuthority, compareText, mergedFacts, StepGroups } from '../records/step-groups.ts'
import { keyOf, type StoredRecord } from '../records/stored-records.ts'
import { CONNECTOR_OWNER } from '../sessions/summary.ts'

/** One prompt or step. */
export interface OutlineItem {
  lead: StoredRecord
  /** The records that decide what it shows, the most authoritative first. All are trusted alike. */
  records: StoredRecord[]
  /** Other variants of those records, and less trusted records of the same step. */
  conflicts: OutlineItem[]
  facts: Facts
  turnId: string | null
  start: number
  end: number
  /** The session has an owner, and this did not come from them. */
  isForeign: boolean
  /** Its credential is as strong as the owner's, so totals include it. */
  isCounted: boolean
}

/** How far a record is trusted in its session. A higher number is more. */
type Trust = (record: StoredRecord) => number
const [UNPROVEN, USER_BESIDE_CONNECTOR, ANOTHER_USER, OWN] = [0, 1, 2, 3]

/**
 * A connector owns the sessions that it read. Any other is owned by the first user to prove who they are. Without an
 * owner, all records are trusted alike.
 */
function trustAmong(records: StoredRecord[], given: string | undefined): Trust {
  const isRead = ({ token }: StoredRecord): boolean => token === 'connector'
  const owner = given ?? (records.some(isRead) ? CONNECTOR_OWNER : records.find(isProven)?.stamp.token?.user.id)
  if (owner === undefined) return () => OWN
  return (record) => {
    if (isRead(record)) return OWN
    if (!isProven(record)) return UNPROVEN
    if (owner === CONNECTOR_OWNER) return USER_BESIDE_CONNECTOR
    return record.stamp.token?.user.id === owner ? OWN : ANOTHER_USER
  }
}

/** Groups a session's records, which must be in ledger order, into prompts and steps, in order of their start. */
export function itemsOf(records: StoredRecord[], owner?: string): OutlineItem[] {
  const trust = trustAmong(records, owner)
  const variants = new Map<string, StoredRecord[]>()
  for (const record of records) {
    const key = record.conflicting ? keyOf(record.eventId) : record.eventId
    variants.set(key, [...(variants.get(key) ?? []), record])
  }
  // Of the variants with the same ids, the most trusted is shown, and of those the first.
  const rivals = new Map<StoredRecord, StoredRecord[]>()
  for (const all of variants.values()) {
    const [shown, ...others] = all.sort((a, b) => trust(b) - trust(a))
    if (shown) rivals.set(shown, others)
  }
  // The more trusted records are matched first, so that no other record can take one's partner.
  const canonical = (a: StoredRecord, b: StoredRecord): number =>
    trust(b) - trust(a) ||
    byAuthority(a, b) ||
    a.description.end - b.description.end ||
    inSendersOrder(a, b) ||
    compareText(a.eventId, b.eventId)
  const steps = new StepGroups<StoredRecord>()
  for (const record of [...rivals.keys()].sort(canonical)) steps.add(record)

  const items = steps.groups.map((group) => {
    const best = Math.max(...group.map(trust))
    const deciding = group.filter((record) => trust(record) === best)
    const others = [...group.flatMap((one) => rivals.get(one) ?? []), ...group.filter((one) => trust(one) < best)]
    return { ...itemOf(deciding, trust), conflicts: others.map((record) => itemOf([record], trust)) }
  })
  return withPartsJoined(items, trust).sort(byStart)
}

/**
 * Merges each record that describes one phase of a tool call into that call. If the call is missing, or is trusted
 * differently, the phase remains a step of its own.
 */
function withPartsJoined(items: OutlineItem[], trust: Trust): OutlineItem[] {
  const calls = new Map(
    items
      .filter(({ facts }) => facts.type === 'tool_call')
      .map((item) => [`${trust(item.lead)}/${item.lead.description.span_id}`, item]),
  )
  return items.filter(({ lead, records, conflicts }) => {
    const part = lead.description.part_of
    const whole = part && calls.get(`${trust(lead)}/${part.span_id}`)
    if (whole?.facts.type !== 'tool_call') return true
    const { approval, decided_by, success } = whole.facts
    whole.facts = {
      ...whole.facts,
      approval: approval ?? part?.adds.approval ?? null,
      decided_by: decided_by ?? part?.adds.decided_by ?? null,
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

function itemOf(group: StoredRecord[], trust: Trust): OutlineItem {
  const lead = group.reduce((best, record) => (byAuthority(record, best) < 0 ? record : best))
  // A span states its own start and end. Log records each cover only part of a step, so their times are combined.
  // A hook may be timed by the collector's clock, so its time counts only where there is no other.
  const alike = group.filter(({ description }) => description.is_hook === lead.description.is_hook)
  const timed = lead.description.signal === 'span' ? [lead] : alike
  return {
    lead,
    records: group.toSorted(byAuthority),
    conflicts: [],
    facts: mergedFacts(group),
    turnId: group.find(({ description }) => description.turn_id)?.description.turn_id ?? null,
    start: Math.min(...timed.map(({ description }) => description.start)),
    end: Math.max(...timed.map(({ description }) => description.end)),
    isForeign: trust(lead) < OWN,
    isCounted: trust(lead) >= ANOTHER_USER,
  }
}

/**
 * Orders steps by start time. Times are only precise to a millisecond in practice, so ties are common; in a tie, a
 * model call comes before the tools it runs.
 */
export function byStart(a: OutlineItem, b: OutlineItem): number {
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
