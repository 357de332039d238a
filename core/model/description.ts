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
  /** The attributes that the customer has listed as metadata. */
  labels: Attributes | null
  facts: Facts
}

/** The keys under which other records of the same step may be found. */
export function stepKeys({ facts, call_id, traits }: Description): string[] {
  const likenesses = traits.map((trait) => `${facts.type}~${trait}`)
  return call_id === null ? likenesses : [`${facts.type}=${call_id}`, ...likenesses]
}
