import type { FactsOf } from '../../model/facts.ts'
import type { Attributes, TelemetryRecord } from '../../model/record.ts'
import { asCount, asFlag, asName, asNumber, ifAny, outcomeOf } from '../values.ts'

/**
 * Claude Code and Cowork do not report whether a tool reads or writes, so only their built-in file tools are
 * classified.
 */
const ACCESS = new Map([
  ...['Read', 'Grep', 'Glob'].map((name) => [name, 'read'] as const),
  ...['Edit', 'MultiEdit', 'Write', 'NotebookEdit'].map((name) => [name, 'write'] as const),
])
const APPROVALS = new Map([
  ['user_temporary', 'manual'],
  ['user_permanent', 'manual'],
  ['config', 'auto_accept'],
  ['hook', 'auto_accept'],
  ['user_reject', 'rejected'],
  ['user_abort', 'rejected'],
])

export function approvalOf(a: Attributes): string | null {
  if ((a.decision ?? a.decision_type) === 'reject') return 'rejected'
  const source = asName(a.source ?? a.decision_source)
  return APPROVALS.get(source ?? '') ?? (source === 'unknown' ? null : source)
}

export function prompt(record: TelemetryRecord): FactsOf<'prompt'> {
  const a = record.attributes
  return {
    type: 'prompt',
    ...outcomeOf(record, {}),
    model: null,
    prompt_chars: asCount(a.prompt_length ?? a.user_prompt_length),
    vendor: null,
    platform: asName(a['terminal.type']),
    app_version: asName(a['app.version'] ?? record.resource.attributes['service.version']),
    organization_id: asName(a['organization.id']),
    mcp: null,
    attachments: null,
  }
}

export function modelCall(record: TelemetryRecord, known: boolean | null = null): FactsOf<'model_call'> {
  const a = record.attributes
  const success = asFlag(a.success) ?? known
  const status = asCount(a.status_code)
  const tokens = [a.input_tokens, a.output_tokens, a.cache_read_tokens, a.cache_creation_tokens].map(asCount)
  const [input = 0, output = 0, cache_read = 0, cache_creation = 0] = tokens.map((count) => count ?? 0)
  const micros = asNumber(a.cost_usd_micros)
  return {
    type: 'model_call',
    ...outcomeOf(record, { success, errorType: success === false && status ? `HTTP ${status}` : null }),
    model: asName(a.model),
    request_id: asName(a.request_id),
    stop_reason: asName(a.stop_reason),
    max_tokens: null,
    message_count: null,
    response_chars: asCount(a.response_length),
    usage: ifAny(tokens) && { input, output, cache_read, cache_creation },
    cost_usd: asNumber(a.cost_usd) ?? (micros === null ? null : micros / 1e6),
  }
}

export function toolCall(record: TelemetryRecord): FactsOf<'tool_call'> {
  const a = record.attributes
  const name = asName(a.tool_name)
  const approval = approvalOf(a)
  const isConnector = /^mcp(_tool$|__)/.test(name ?? '') || a.tool_source === 'mcp' || a.mcp_server_scope !== undefined
  const outcome = outcomeOf(record, { success: asFlag(a.success), errorType: asName(a.error_type) })
  return {
    type: 'tool_call',
    ...outcome,
    // A rejected call never ran, so it is unsuccessful but has no error.
    ...(approval === 'rejected' && { success: false, error: null }),
    name,
    tool_call_id: asName(a.tool_use_id),
    caller: 'direct',
    owner: isConnector ? 'third_party' : 'first_party',
    read_write: ACCESS.get(name ?? '') ?? null,
    approval,
    cells: null,
    output_chars: null,
  }
}

export function compaction(record: TelemetryRecord): FactsOf<'compaction'> {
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
