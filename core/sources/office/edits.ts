import type { Edits } from '../../model/facts.ts'
import type { TelemetryRecord, Value } from '../../model/record.ts'

type Stage = 'received' | 'parsed' | 'applied' | 'reviewed'
type Decision = 'accepted' | 'rejected'

const COUNTERS: [name: string, stage: Stage][] = [
  ['doc_edit_received_total', 'received'],
  ['doc_edit_parsed_total', 'parsed'],
  ['doc_edit_applied_total', 'applied'],
  ['doc_proposed_edit_reviewed_total', 'reviewed'],
]
/** The vendor's pages give these names both with and without the prefix. */
const STAGES = new Map([...COUNTERS, ...COUNTERS.map(([name, stage]) => [`office_agent.${name}`, stage] as const)])

// The vendor does not document the attributes of a review, so its decision is recognised by a fixed list of words.
const DECISION_KEY = /^(?:[a-z_]{1,30}[._])?(?:decision|outcome|action|result|status)$/
const DECISIONS = new Map<string, Decision>([
  ...['accept', 'accepted', 'apply', 'applied', 'approve', 'approved'].map((word) => [word, 'accepted'] as const),
  ...['reject', 'rejected', 'dismiss', 'dismissed', 'decline', 'declined'].map((word) => [word, 'rejected'] as const),
])

function asDecision(value: Value | undefined): Decision | undefined {
  return typeof value === 'string' ? DECISIONS.get(value.toLowerCase()) : undefined
}

/** Whether an event's attribute is the user's decision on an edit. A word from a fixed list cannot carry content. */
export function isEditDecision(event: string, key: string, value: Value): boolean {
  return STAGES.get(event) === 'reviewed' && DECISION_KEY.test(key) && asDecision(value) !== undefined
}

/** Counts Word's edit events, which the add-in puts on whichever span is active. Undefined if the span has none. */
export function editsIn({ events = [] }: TelemetryRecord): Edits | undefined {
  let edits: Edits | undefined
  for (const { name, attributes } of events) {
    const stage = STAGES.get(name)
    if (!stage) continue
    edits ??= { received: 0, parsed: 0, applied: 0, reviewed: 0, accepted: 0, rejected: 0 }
    edits[stage]++
    if (stage !== 'reviewed') continue
    const [decision, contrary] = new Set(Object.values(attributes).flatMap((value) => asDecision(value) ?? []))
    if (decision && !contrary) edits[decision]++
  }
  return edits
}
