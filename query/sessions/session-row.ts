import type { User } from '../../core/model/user.ts'
import { userKeys } from '../../core/model/user-names.ts'
import { databaseTime } from '../../core/store/literals.ts'
import type { SessionSummary, Tally } from './summary.ts'
import { isRoutine } from './summary.ts'

export type SessionColumns = Record<string, string | number | string[] | number[]>

/** The columns of `sessions` that repeat parts of the summary, for filters and totals. */
export function sessionColumns(summary: SessionSummary): SessionColumns {
  const names = (tallies: Tally[]): string[] => tallies.map(({ name }) => name)
  const counts = (tallies: Tally[]): number[] => tallies.map(({ count }) => count)
  return {
    session_id: summary.session_id,
    first_sequence: summary.first_sequence,
    last_sequence: summary.last_sequence,
    started_ms: summary.started,
    ended_ms: summary.ended,
    first_received_at: databaseTime(summary.first_received),
    last_received_at: databaseTime(summary.last_received),
    source: summary.source,
    level: summary.attribution.level,
    user_label: summary.attribution.user?.email ?? summary.attribution.user?.id ?? '',
    named_keys: namedKeys(summary),
    ...lookUpKeys(summary),
    surfaces: summary.surfaces,
    tools: names(summary.tools),
    tool_counts: counts(summary.tools),
    approvals: names(summary.approvals),
    approval_counts: counts(summary.approvals),
    models: names(summary.models),
    model_tokens: summary.models.map(({ usage }) => usage.input + usage.output),
    prompts: summary.counts.prompt,
    tool_calls: summary.counts.tool_call,
    failures: summary.counts.failures,
    input_tokens: summary.usage.input,
    output_tokens: summary.usage.output,
    cost_usd: summary.cost_micros / 1e6,
    review: summary.review,
    queue_place: summary.queuing?.is_waiting ? summary.queuing.sequence : 0,
    is_routine: Number(isRoutine(summary)),
    adopted_turns: summary.adopted_turns,
  }
}

/** Everybody whom any evidence ties to the session, however weakly. */
export function namedKeys({ attribution: { user, candidates, evidence }, case_file }: SessionSummary): string[] {
  return keysOf([user, ...[...candidates, ...evidence].map((piece) => piece.user), ...case_file.signals.claimed])
}

/** The keys by which a session is found, both by filters and by evidence that arrives later. */
export function lookUpKeys({
  attribution,
  case_file: { signals },
}: SessionSummary): Record<'user_keys' | 'candidate_keys' | 'addresses' | 'bootstrap_ids', string[]> {
  const { level, user, candidates, evidence } = attribution
  const asClaimed = level === 'asserted' ? (signals.connector?.users ?? signals.claimed) : []
  // Everybody whose own token sent a record keeps the session in their history, even if it is in conflict.
  const senders = evidence.filter((piece) => piece.level === 'verified').map((piece) => piece.user)
  return {
    user_keys: keysOf([user, ...asClaimed, ...senders]),
    candidate_keys: keysOf(candidates.map(({ user }) => user)),
    addresses: signals.tokens.length > 0 ? [] : signals.origins.map(({ address }) => address),
    bootstrap_ids: signals.bootstrap_ids,
  }
}

function keysOf(users: (User | null)[]): string[] {
  return [...new Set(users.flatMap((user) => (user ? userKeys(user) : [])))]
}
