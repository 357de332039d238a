import type { Facts, FactsOf } from './facts.ts'
import type { Attributes } from './record.ts'
import type { User } from './user.ts'

/**
 * A record's session, turn and step, and the facts that it reports. It is derived from metadata alone, so it survives
 * the erasure of content.
 */
export interface Description {
  source: string
  signal: 'span' | 'log'
  /** The kind of record, such as `agent.stream`. One step has at most one record of each form. */
  form: string
  /** Among the records of one step, the one with the lowest rank describes the step most completely. */
  rank: number
  session_id: string | null
  turn_id: string | null
  span_id: string | null
  /** Whether the record is a span with no parent. */
  is_root: boolean
  /** Milliseconds by the sender's clock, or the time of receipt if the sender gave no usable time. */
  start: number
  end: number
  /** The sender's own id for the step. Records of different forms that share one describe the same step. */
  call_id: string | null
  /**
   * Values such as the model or tool name. When `call_id` is missing, records that share one of these and are close in
   * time are matched to the same step.
   */
  traits: string[]
  /** Within a turn, records with this flag and a shared trait are paired in order, however far apart in time. */
  pairs_in_order?: true
  /** Records that share this can be one step however far apart in time, since their clocks may differ. */
  loose_key?: string
  /** The record is a hook's input. It has the fullest text of a tool call, but may be timed by the collector's clock. */
  is_hook?: true
  /** The record holds one block of a reply, or repeats the last block, and names no model call. */
  reply?: { chars: number; is_repeat: boolean }
  /** The record holds one of several blocks, which together are the reply of its model call. */
  is_reply_block?: true
  /** The record's error ends its turn, unless the agent goes on after it. */
  fails_turn?: true
  /** Orders records that have the same time. */
  order?: number
  /** The record is a phase of another span's step, and adds to its facts. */
  part_of?: { span_id: string; adds: Partial<Pick<FactsOf<'tool_call'>, 'approval' | 'decided_by' | 'success'>> }
  /** The user that the record itself names. It is unverified: anyone with the ingest token can write any name here. */
  claimed: User | null
  /** For a connector's record: its id in the service that was read, and the users whom that service names. */
  connector?: { id: string; users: User[] }
  /** The id that a customer's own bootstrap endpoint issued, used to match the record with that endpoint's log. */
  bootstrap_id: string | null
  /** The attributes that the customer has listed as metadata. */
  labels: Attributes | null
  facts: Facts
  /** How release 0.1.0 would have stored the record, where that differs. It lets a resend be recognised. */
  former?: { key: string; turn: string; metadata_hash: string; content_hash: string }
}

/**
 * Whether the sender identifies this record by ids. If so, a different record with the same ids is a variant, and is
 * reported as a conflict.
 */
export function hasSenderIds({ signal, call_id }: Description): boolean {
  return signal === 'span' || call_id !== null
}

/** How far apart in time two records may be and still be matched by their traits. */
export const MATCH_SLACK_MS = 2000

const WINDOW_MS = 60_000
const WINDOWS_AT_EACH_END = 4

/**
 * Keys for finding related records: two records of one step share at least one. Each trait gives a key for each minute
 * that the record overlaps, or only for the first and last few minutes of a long record.
 */
export function stepKeys(description: Description): string[] {
  const { facts, call_id, traits, start, end, turn_id, pairs_in_order, loose_key } = description
  const keys = call_id === null ? [] : [`${facts.type}=${call_id}`]
  // A connector's record has keys that no other can have, so nothing that is posted ever joins its step.
  if (description.connector) return keys.map((key) => `connector/${key}`)
  if (pairs_in_order) keys.push(...traits.map((trait) => `${facts.type}@${turn_id}@${trait}`))
  if (loose_key !== undefined) keys.push(`${facts.type}#${loose_key}`)
  const first = Math.floor(start / WINDOW_MS)
  const last = Math.floor((end + MATCH_SLACK_MS) / WINDOW_MS)
  for (let window = first; window <= last; window++) {
    if (window === first + WINDOWS_AT_EACH_END) window = Math.max(window, last - WINDOWS_AT_EACH_END)
    for (const trait of traits) keys.push(`${facts.type}~${window}~${trait}`)
  }
  return keys
}
