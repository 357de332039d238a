import type { FactsOf, Usage } from '../../model/facts.ts'
import type { TelemetryRecord } from '../../model/record.ts'
import { asCount, asFlag, asName, ifAny, outcomeOf, type Reported } from '../values.ts'

/** Maps the values that older builds of the add-in send to their current names. */
const CALLERS = new Map([
  ['client', 'direct'],
  ['server', 'server_tool'],
])
const OWNERS = new Map([
  ['mcp', 'third_party'],
  ['server', 'first_party'],
])
const TOKEN_TYPES = new Map<string | null, keyof Usage>([
  ['input', 'input'],
  ['output', 'output'],
  ['cacheRead', 'cache_read'],
  ['cacheCreation', 'cache_creation'],
])
const ERROR_EVENTS = new Set(['exception', 'stream_error', 'tool_error', 'compaction_error'])
const MAX_ATTACHMENTS = 128

export function reportedBy({ attributes: a, events }: TelemetryRecord, success: boolean | null = null): Reported {
  const errorEvent = events?.find(({ name }) => ERROR_EVENTS.has(name))?.attributes
  return {
    surface: asName(a['agent.surface']),
    success: success ?? (errorEvent ? false : null),
    errorType: asName(
      a['error.name'] ?? a['tool.error_type'] ?? errorEvent?.['exception.type'] ?? errorEvent?.error_type,
    ),
    phase: asName(a['agent.query_phase']),
  }
}

export function prompt(record: TelemetryRecord): FactsOf<'prompt'> {
  const a = record.attributes
  return {
    type: 'prompt',
    typed_by_user: true,
    ...outcomeOf(record, reportedBy(record)),
    model: asName(a['agent.selected_model']),
    prompt_chars: asCount(a['user.message_chars']),
    vendor: asName(a['agent.vendor']),
    platform: asName(a['office.platform']),
    app_version: asName(a['office.version']),
    organization_id: asName(a['organization.id']),
    mcp: ifAny({
      configured: asCount(a['mcp.configured_count']),
      connected: asCount(a['mcp.connected_count']),
      failed: asCount(a['mcp.failed_count']),
      fetch_status: asName(a['mcp.fetch_status']),
      fetch_duration_ms: asCount(a['mcp.fetch_duration_ms']),
      fetch_http_status: asCount(a['mcp.fetch_http_status']),
    }),
    attachments: attachments(record),
  }
}

function attachments({ attributes: a, events = [] }: TelemetryRecord): FactsOf<'prompt'>['attachments'] {
  const files = events
    .filter(({ name }) => name === 'file_upload')
    .slice(0, MAX_ATTACHMENTS)
    .map(({ attributes }) => ({
      file_id: asName(attributes.file_id),
      mime_type: asName(attributes.mime_type),
      category: asName(attributes.content_category),
    }))
  const totals = ifAny({
    count: asCount(a['file.upload.count']) ?? (files.length || null),
    total_bytes: asCount(a['file.upload.total_bytes']),
    images: asCount(a['file.upload.image_count']),
    documents: asCount(a['file.upload.document_count']),
    others: asCount(a['file.upload.other_count']),
  })
  return totals && { ...totals, files }
}

export function modelCall(record: TelemetryRecord, success: boolean | null = null): FactsOf<'model_call'> {
  const a = record.attributes
  return {
    type: 'model_call',
    purpose: 'answer',
    ...outcomeOf(record, reportedBy(record, success)),
    model: asName(a.model),
    request_id: asName(a.request_id),
    stop_reason: asName(a.stop_reason),
    max_tokens: asCount(a.max_tokens),
    message_count: asCount(a['agent.message_count']),
    response_chars: asCount(a.response_chars),
    usage: usage(record),
    cost_usd: null,
  }
}

/** Span events repeat the span's own counts, so they only fill in what the attributes lack. */
function usage({ attributes: a, events = [] }: TelemetryRecord): Usage | null {
  const counts = {
    input: asCount(a.input_tokens),
    output: asCount(a.output_tokens),
    cache_read: asCount(a.cache_read_tokens),
    cache_creation: asCount(a.cache_creation_tokens),
  }
  for (const { attributes } of events) {
    const type = TOKEN_TYPES.get(asName(attributes['token_usage.type']))
    if (type) counts[type] ??= asCount(attributes['token_usage.token_count'])
  }
  if (!ifAny(counts)) return null
  const { input, output, cache_read, cache_creation } = counts
  return { input: input ?? 0, output: output ?? 0, cache_read: cache_read ?? 0, cache_creation: cache_creation ?? 0 }
}

export function toolCall(record: TelemetryRecord): FactsOf<'tool_call'> {
  const a = record.attributes
  const caller = asName(a['tool.caller'])
  const owner = asName(a['tool.owner'])
  return {
    type: 'tool_call',
    ...outcomeOf(record, reportedBy(record, asFlag(a['tool.success']))),
    name: asName(a.tool_name),
    tool_call_id: asName(a['tool.id']),
    caller: CALLERS.get(caller ?? '') ?? caller,
    owner: OWNERS.get(owner ?? '') ?? owner,
    read_write: asName(a['tool.read_write']),
    approval: asName(a['tool.accept_decision']),
    cells: ifAny({
      read: asCount(a['sheet.cells_read']),
      written: asCount(a['sheet.cells_written']),
      copied: asCount(a['sheet.cells_copied']),
    }),
    output_chars: asCount(a['tool.output_chars']),
  }
}

export function compaction(record: TelemetryRecord): FactsOf<'compaction'> {
  const a = record.attributes
  return {
    type: 'compaction',
    ...outcomeOf(record, reportedBy(record, asFlag(a['compaction.success']))),
    trigger: asName(a['compaction.trigger']),
    pre_tokens: asCount(a['compaction.pre_tokens']),
    post_tokens: asCount(a['compaction.post_tokens']),
    tokens_saved: asCount(a['compaction.tokens_saved']),
  }
}

export function fileUpload(record: TelemetryRecord): FactsOf<'file_upload'> {
  const a = record.attributes
  return {
    type: 'file_upload',
    ...outcomeOf(record, reportedBy(record, asFlag(a['file.upload.success']))),
    file_id: asName(a['file.upload.file_id']),
    mime_type: asName(a['file.upload.mime_type']),
    size_bytes: asCount(a['file.upload.size_bytes']),
  }
}
