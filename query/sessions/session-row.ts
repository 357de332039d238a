import type { User } from '../../core/model/user.ts'
import { userKeys } from '../../core/model/user-names.ts'
import { databaseTime } from '../../core/store/literals.ts'
import { isRoutine, type SessionSummary, shownTotals } from './summary.ts'
import type { Tally } from './totals.ts'

export type SessionColumns = Record<string, string | number | string[] | number[]>

/**
 * The columns of `sessions` that repeat parts of the summary, for filters and totals. A name that only uncounted steps
 * have is listed with a count of zero, so that a filter finds it and no total counts it.
 */
export function sessionColumns(summary: SessionSummary): SessionColumns {
  const shown = shownTotals(summary)
  const tokens = shown.models.map(({ name, usage }) => ({ name, count: usage.input + usage.output }))
  const [tools, tool_counts] = paired(shown.tools, summary.tools)
  const [approvals, approval_counts] = paired(shown.approvals, summary.approvals)
  const [models, model_tokens] = paired(tokens, summary.models)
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
    tools,
    tool_counts,
    approvals,
    approval_counts,
    models,
    model_tokens,
    prompts: shown.counts.prompt,
    tool_calls: shown.counts.tool_call,
    failures: shown.counts.failures,
    input_tokens: shown.usage.input,
    output_tokens: shown.usage.output,
    cost_usd: shown.cost_micros / 1e6,
    review: summary.review,
    queue_place: summary.queuing?.is_waiting ? summary.queuing.sequence : 0,
    is_routine: Number(isRoutine(summary)),
    adopted_turns: summary.adopted_turns,
  }
}

function paired(counted: Tally[], all: Tally[]): [names: string[], counts: number[]] {
  const counts = new Map(all.map(({ name }) => [name, 0]))
  for (const { name, count } of counted) counts.set(name, count)
  return [[...counts.keys()], [...counts.values()]]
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
