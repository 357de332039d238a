import type { FactsOf, Thread } from '../../model/facts.ts'
import type { Attributes } from '../../model/record.ts'
import type { Metadata } from '../../model/split.ts'
import { modelCallWith, promptWith, toolCallWith } from '../coding-agents.ts'
import { asCount, asFlag, asName, asNumber, ifAny, outcomeOf } from '../values.ts'

const DECISIONS = new Map<string, [approval: string, decidedBy: string]>([
  ['user_temporary', ['manual', 'user']],
  ['user_permanent', ['manual', 'user']],
  ['config', ['auto_accept', 'config']],
  ['hook', ['auto_accept', 'hook']],
  ['user_reject', ['rejected', 'user']],
  ['user_abort', ['rejected', 'user']],
])
const PURPOSES = new Map([
  ['compact', 'compaction'],
  ['generate_session_title', 'title'],
])

export function decisionOf(a: Attributes): Pick<FactsOf<'tool_call'>, 'approval' | 'decided_by'> {
  const source = asName(a.source ?? a.decision_source)
  const [approval = source === 'unknown' ? null : source, decided_by = null] = DECISIONS.get(source ?? '') ?? []
  return { approval: (a.decision ?? a.decision_type) === 'reject' ? 'rejected' : approval, decided_by }
}

function querySourceOf({ attributes, gist }: Metadata): string | null {
  return asName(attributes.query_source) ?? gist?.query_source ?? null
}

function purposeOf(source: string | null): string | null {
  if (source === null) return null
  return /^(repl_main_thread|sdk$|agent\b)/.test(source) ? 'answer' : (PURPOSES.get(source) ?? source)
}

/** Only a subagent's model calls name it, as in `agent:builtin:Explore`. */
export function threadOf(record: Metadata): Thread | null {
  const id = asName(record.attributes.agent_id)
  const name = querySourceOf(record)?.match(/^agent[:.](?:\w+[:.])?(.+)$/)?.[1] ?? null
  return id === null ? null : { id, name, parent_id: asName(record.attributes.parent_agent_id) }
}

export function prompt(record: Metadata): FactsOf<'prompt'> {
  const a = record.attributes
  return promptWith(outcomeOf(record, {}), {
    typed_by_user: record.gist?.typed_by_user ?? null,
    prompt_chars: asCount(a.prompt_length ?? a.user_prompt_length),
    platform: asName(a['terminal.type']),
    app_version: asName(a['app.version'] ?? record.resource.attributes['service.version']),
    organization_id: asName(a['organization.id']),
  })
}

export function modelCall(record: Metadata, known: boolean | null = null): FactsOf<'model_call'> {
  const a = record.attributes
  const interruption = record.gist?.error_type
  const success = interruption ? false : (asFlag(a.success) ?? known)
  const status = asCount(a.status_code)
  const errorType = interruption ?? (success === false && status ? `HTTP ${status}` : null)
  const tokens = [a.input_tokens, a.output_tokens, a.cache_read_tokens, a.cache_creation_tokens].map(asCount)
  const [input = 0, output = 0, cache_read = 0, cache_creation = 0] = tokens.map((count) => count ?? 0)
  const micros = asNumber(a.cost_usd_micros)
  return modelCallWith(outcomeOf(record, { success, errorType }), {
    model: asName(a.model),
    purpose: purposeOf(querySourceOf(record)),
    request_id: asName(a.request_id),
    stop_reason: asName(a.stop_reason),
    response_chars: asCount(a.response_length),
    usage: ifAny(tokens) && { input, output, cache_read, cache_creation },
    cost_usd: asNumber(a.cost_usd) ?? (micros === null ? null : micros / 1e6),
  })
}

export function toolCall(record: Metadata): FactsOf<'tool_call'> {
  const a = record.attributes
  const outcome = outcomeOf(record, { success: asFlag(a.success), errorType: asName(a.error_type) })
  return toolCallWith(outcome, record.gist?.tool_name ?? asName(a.tool_name), {
    tool_call_id: asName(a.tool_use_id),
    ...decisionOf(a),
    ...((a.tool_source === 'mcp' || a.mcp_server_scope !== undefined) && { owner: 'third_party' }),
    ...(outcome.success && record.gist?.changes_settings && { changes_settings: true }),
  })
}

export function compaction(record: Metadata): FactsOf<'compaction'> {
  const a = record.attributes
  const [pre_tokens, post_tokens] = [asCount(a.pre_tokens), asCount(a.post_tokens)]
  return {
    type: 'compaction',
    ...outcomeOf(record, { success: asFlag(a.success) }),
    trigger: asName(a.trigger),
    pre_tokens,
    post_tokens,
    tokens_saved: pre_tokens === null || post_tokens === null ? null : pre_tokens - post_tokens,
  }
}
