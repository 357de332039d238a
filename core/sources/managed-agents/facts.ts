import type { Facts, FactsOf, Outcome, Setup, Usage } from '../../model/facts.ts'
import { INTERRUPTED } from '../../model/interrupted.ts'
import type { Value } from '../../model/record.ts'
import type { Metadata } from '../../model/split.ts'
import { modelCallWith, promptWith, toolCallWith } from '../coding-agents.ts'
import { asCount, asFlag, asMilliseconds, asName, asTime } from '../values.ts'
import { CHANGE, type Field, MANAGED_AGENTS, POSSIBLE_GAP, USER_NAMED } from './record.ts'

export type FieldReader = (name: Field) => Value | undefined

const ACCESS = new Map([
  ...['read', 'glob', 'grep', 'web_fetch', 'web_search'].map((name) => [name, 'read'] as const),
  ...['write', 'edit'].map((name) => [name, 'write'] as const),
])
const APPROVALS = new Map([
  ['allow', 'auto_accept'],
  ['ask', 'deferred'],
  ['deny', 'rejected'],
])
const ROUTINE =
  /^(session\.(thread_)?status_\w+|session\.usage|session\.thread_created|agent\.thinking|span\.outcome_evaluation_(start|ongoing))$/
const ORDINARY_STOPS = [null, 'end_turn', 'requires_action']

export function factsOf(record: Metadata, field: FieldReader): Facts {
  const { name } = record
  const outcome = outcomeOf(record, field)
  if (name === CHANGE) return change(outcome, field)
  if (field('id') === `${record.attributes['session.id']}/${field('turn_id')}`) return prompt(outcome, field)
  if (field('call_id') !== undefined) {
    return name.includes('tool_') ? toolCall(name, outcome, field) : modelCall(outcome, field)
  }
  if (name !== 'agent.thread_context_compacted') return other(name, outcome, field)
  return { type: 'compaction', ...outcome, trigger: null, pre_tokens: null, post_tokens: null, tokens_saved: null }
}

/** Only the record that ends a step has `is_error`. */
function outcomeOf(record: Metadata, field: FieldReader): Outcome {
  const isError = asFlag(field('is_error'))
  const [start, end] = [asTime(field('started_at')), asMilliseconds(record.time)]
  const id = asName(field('thread_id'))
  return {
    thread:
      id === null ? null : { id, name: asName(field('thread_name')), parent_id: asName(field('thread_parent_id')) },
    surface: null,
    duration_ms: isError !== null && start && end ? Math.max(0, end - start) : null,
    success: isError === null ? null : !isError,
    error: isError ? { type: asName(field('error_type')), phase: null } : null,
  }
}

function prompt(outcome: Outcome, field: FieldReader): Facts {
  const id = asName(field('outcome_id'))
  return promptWith(outcome, {
    model: asName(field('model')),
    prompt_chars: asCount(field('chars')),
    ...(id !== null && { outcome: { id, max_iterations: asCount(field('max_iterations')) } }),
  })
}

function usageOf(field: FieldReader): Usage | null {
  if (field('input_tokens') === undefined && field('output_tokens') === undefined) return null
  const tokens = (name: Field): number => asCount(field(name)) ?? 0
  return {
    input: tokens('input_tokens'),
    output: tokens('output_tokens'),
    cache_read: tokens('cache_read'),
    cache_creation: tokens('cache_creation'),
  }
}

function modelCall(outcome: Outcome, field: FieldReader): Facts {
  return modelCallWith(outcome, { model: asName(field('model')), purpose: 'answer', usage: usageOf(field) })
}

function toolCall(event: string, outcome: Outcome, field: FieldReader): Facts {
  const [name, kind, server] = [asName(field('tool_name')), asName(field('tool_kind')), asName(field('mcp_server'))]
  const isRunByClient = kind === 'custom' || field('is_self_hosted') === true || event === 'user.tool_result'
  return toolCallWith(outcome, name, {
    tool_call_id: asName(field('call_id')),
    caller: isRunByClient ? 'direct' : kind && 'server_tool',
    owner: kind && (kind === 'built_in' ? 'first_party' : 'third_party'),
    read_write: (kind === 'built_in' && ACCESS.get(name ?? '')) || null,
    output_chars: asCount(field('chars')),
    ...(server !== null && { mcp_server: server }),
    ...decisionOf(field),
  })
}

function decisionOf(field: FieldReader): Partial<FactsOf<'tool_call'>> {
  if (field('result') !== undefined)
    return { approval: field('result') === 'allow' ? 'manual' : 'rejected', decided_by: 'user' }
  const [evaluated, policy] = [asName(field('permission')), asName(field('policy'))]
  if (evaluated === null) return {}
  // A call that is denied before any policy applies is to a tool that the agent's settings turn off.
  const decider = evaluated === 'deny' && policy === null ? 'config' : 'policy'
  return {
    approval: APPROVALS.get(evaluated) ?? evaluated,
    decided_by: evaluated === 'ask' ? null : decider,
    permission: { evaluated, policy, reason_code: asName(field('reason_code')) },
  }
}

function other(name: string, outcome: Outcome, field: FieldReader): Facts {
  const stop_reason = asName(field('stop_reason'))
  const routine = name === USER_NAMED || (ROUTINE.test(name) && ORDINARY_STOPS.includes(stop_reason))
  const facts = { type: 'other', ...outcome, name: name || null, service: MANAGED_AGENTS, routine } as const
  switch (name) {
    case 'user.interrupt':
      return { ...facts, error: { type: INTERRUPTED, phase: null } }
    case 'agent.thread_message_sent':
    case 'agent.thread_message_received': {
      const peer = { thread_id: asName(field('peer_thread_id')), agent_name: asName(field('peer_name')) }
      return { ...facts, thread_message: { direction: name.endsWith('sent') ? 'sent' : 'received', ...peer } }
    }
    case 'span.outcome_evaluation_end': {
      const [outcome_id, result] = [asName(field('outcome_id')), asName(field('result'))]
      return {
        ...facts,
        grading: { outcome_id, iteration: asCount(field('iteration')), result, usage: usageOf(field) },
      }
    }
    case POSSIBLE_GAP:
      return { ...facts, possible_gap: true }
    default:
      return {
        ...facts,
        ...(stop_reason !== null && { stop_reason }),
        ...(field('changes_tools') === true && { changes_tools: true }),
      }
  }
}

function change(outcome: Outcome, field: FieldReader): Facts {
  const actor = asName(field('actor_type'))
  const [kind, action] = [String(field('kind')), String(field('action'))]
  return {
    type: CHANGE,
    ...outcome,
    kind,
    resource_id: String(field('resource_id')),
    action,
    changed_by: actor === null ? null : { type: actor, id: asName(field('actor_id')) },
    parent_id: asName(field('parent_id')),
    version_id: asName(field('version_id')),
    ...(kind === 'session' && action === 'created' && setupOf(field)),
  }
}

function setupOf(field: FieldReader): Setup {
  return {
    agent: {
      id: asName(field('agent_id')),
      name: asName(field('agent_name')),
      version: asCount(field('agent_version')),
      model: asName(field('model')),
    },
    environment: {
      id: asName(field('environment_id')),
      name: asName(field('environment_name')),
      networking: asName(field('networking')),
      allowed_hosts: asCount(field('allowed_hosts')),
      allow_mcp_servers: asFlag(field('allow_mcp_servers')),
      allow_package_managers: asFlag(field('allow_package_managers')),
    },
  }
}
