import type { Facts, FactsOf } from './facts.ts'
import type { Attributes } from './record.ts'
import type { User } from './user.ts'

/** Where a record belongs and what it says. It is made from metadata alone, so it outlives erasure. */
export interface Description {
  source: string
  signal: 'span' | 'log'
  /** The kind of record, such as `agent.stream`. One step has at most one record of each form. */
  form: string
  /** Among the records of one step, the lowest is the fullest witness. */
  rank: number
  session_id: string | null
  turn_id: string | null
  span_id: string | null
  /** Whether the record is a span with no parent. */
  is_root: boolean
  /** Milliseconds by the sender's clock, or the time of receipt where that gave no usable time. */
  start: number
  end: number
  /** The sender's own id for the step. Records of different forms that share one describe the same step. */
  call_id: string | null
  /** Likenesses that stand in for a missing `call_id`, between records that are also close in time. */
  traits: string[]
  /** Such records of one turn pair off in their order, however far apart in time. */
  pairs_in_order?: true
  /** Breaks a tie between records of the same moment. */
  order?: number
  /** The record is a phase of another span's step, and adds to its facts. */
  part_of?: { span_id: string; adds: Partial<Pick<FactsOf<'tool_call'>, 'approval' | 'success'>> }
  /** Whom the record itself names. Anyone with the ingest token can write any name here. */
  claimed: User | null
  /** What a customer's own bootstrap endpoint handed out, for matching with its log. */
  bootstrap_id: string | null
  /** The attributes that the customer has listed as metadata. */
  labels: Attributes | null
  facts: Facts
}

/** Whether the sender names this record by ids. Two different records with the same ids are a conflict. */
export function hasSenderIds({ signal, call_id }: Description): boolean {
  return signal === 'span' || call_id !== null
}

/** How far apart in time two records may be and still be matched by their traits. */
export const MATCH_SLACK_MS = 2000

const WINDOW_MS = 60_000
const WINDOWS_AT_EACH_END = 4

/** Two records of one step share at least one of these keys. A trait counts for each minute that the record touches. */
export function stepKeys({ facts, call_id, traits, start, end, turn_id, pairs_in_order }: Description): string[] {
  const keys = call_id === null ? [] : [`${facts.type}=${call_id}`]
  if (pairs_in_order) keys.push(...traits.map((trait) => `${facts.type}@${turn_id}@${trait}`))
  const first = Math.floor(start / WINDOW_MS)
  const last = Math.floor((end + MATCH_SLACK_MS) / WINDOW_MS)
  for (let window = first; window <= last; window++) {
    if (window === first + WINDOWS_AT_EACH_END) window = Math.max(window, last - WINDOWS_AT_EACH_END)
    for (const trait of traits) keys.push(`${facts.type}~${window}~${trait}`)
  }
  return keys
}
