import type { Slot } from '../../model/content.ts'
import { COMMON_METADATA_KEYS } from '../source.ts'

/** What stands in place of content that the product was not set to send. */
export const BLANK = '<REDACTED>'

/** When several attributes map to one slot, the first one listed here that the record has fills it. */
export const SLOTS: ReadonlyMap<string, Slot> = new Map([
  ['prompt', 'prompt'],
  ['prompt_text', 'prompt'],
  ['user_prompt', 'prompt'],
  ['response', 'response'],
  ['response.model_output', 'response'],
  ['tool_input', 'input'],
  ['tool_parameters', 'input'],
  ['full_command', 'input'],
  ['error', 'error_message'],
])

/**
 * Attributes that hold content but have no slot. They are listed so that `metadata_attributes` cannot turn them into
 * metadata.
 */
export const OTHER_CONTENT = [
  'workspace.host_paths',
  'body',
  'body_ref',
  'file_path',
  'category',
  'new_context',
  'system_prompt_preview',
  'user_system_prompt',
]

const BY_PLACE = {
  everywhere: `prompt.id event.timestamp event.sequence user.email user.account_uuid user.account_id organization.id
    user.id identity.source enduser.id process.owner terminal.type agent_id parent_agent_id ccr.session.id span.type
    app.version os.type os.version host.arch duration_ms success model request_id query_source message.uuid`,
  prompt: `prompt_length command_name command_source user_prompt_length interaction.sequence interaction.duration_ms`,
  modelCall: `response_length cost_usd cost_usd_micros input_tokens output_tokens cache_read_tokens cache_creation_tokens
    client_request_id speed effort status_code attempt server_fallback_hop has_category ttft_ms stop_reason
    body_length body_truncated`,
  tool: `tool_name tool_use_id decision source tool_source error_type decision_type decision_source
    tool_input_size_bytes tool_result_size_bytes mcp_server_scope result_tokens`,
  compaction: 'trigger pre_tokens post_tokens',
}

export const METADATA_KEYS: ReadonlySet<string> = new Set([
  ...COMMON_METADATA_KEYS,
  ...Object.values(BY_PLACE).flatMap((keys) => keys.split(/\s+/)),
])
