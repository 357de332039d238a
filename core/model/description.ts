import type { Facts } from './facts.ts'
import type { Attributes } from './record.ts'
import type { User } from './user.ts'

/** Where a record belongs and what it says. It is made from metadata alone, so it outlives erasure. */
export interface Description {
  source: string
  signal: 'span' | 'log'
  /** The kind of record, such as `agent.stream`. One step has at most one record of each form. */
  form: string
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
  /** Whom the record itself names. Anyone with the ingest token can write any name here. */
  claimed: User | null
  /** What a customer's own bootstrap endpoint handed out, for matching with its log. */
  bootstrap_id: string | null
  /** The attributes that the customer has listed as metadata. */
  labels: Attributes | null
  facts: Facts
}

/** How far apart in time two records may be and still be matched by their traits. */
export const MATCH_SLACK_MS = 2000

const WINDOW_MS = 60_000
const WINDOWS_AT_EACH_END = 4

/** Two records of one step share at least one of these keys. A trait counts for each minute that the record touches. */
export function stepKeys({ facts, call_id, traits, start, end }: Description): string[] {
  const keys = call_id === null ? [] : [`${facts.type}=${call_id}`]
  const first = Math.floor(start / WINDOW_MS)
  const last = Math.floor((end + MATCH_SLACK_MS) / WINDOW_MS)
  for (let window = first; window <= last; window++) {
    if (window === first + WINDOWS_AT_EACH_END) window = Math.max(window, last - WINDOWS_AT_EACH_END)
    for (const trait of traits) keys.push(`${facts.type}~${window}~${trait}`)
  }
  return keys
}
