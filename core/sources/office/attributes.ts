import type { Slot } from '../../model/content.ts'
import { COMMON_METADATA_KEYS } from '../source.ts'

export const OFFICE_SLOTS: ReadonlyMap<string, Slot> = new Map([
  ['user.message', 'prompt'],
  ['document.url', 'document_url'],
  ['mcp.servers', 'mcp_servers'],
  ['response', 'response'],
  ['tool.input', 'input'],
  ['tool.output', 'output'],
  ['file.upload.filename', 'filename'],
])

const BY_PLACE = {
  everywhere: `git.sha agent.surface agent.vendor user.email user.account_uuid user.bucket organization.id org.type
    org.rate_limit_tier office.platform office.version error.name duration_ms`,
  query: `user.message_chars agent.selected_model agent.query_phase mcp.configured_count mcp.connected_count
    mcp.failed_count mcp.fetch_status mcp.fetch_duration_ms mcp.fetch_http_status file.upload.count
    file.upload.total_bytes file.upload.image_count file.upload.document_count file.upload.other_count`,
  stream: `model max_tokens agent.message_count input_tokens output_tokens cache_read_tokens cache_creation_tokens
    stop_reason request_id response_chars`,
  tool: `tool_name tool.id tool.caller tool.owner tool.read_write tool.accept_decision tool.success tool.output_chars
    tool.error_type sheet.cells_read sheet.cells_written sheet.cells_copied`,
  compaction: `compaction.pre_tokens compaction.post_tokens compaction.tokens_saved compaction.success
    compaction.trigger`,
  upload: 'file.upload.size_bytes file.upload.mime_type file.upload.file_id file.upload.success',
  spanEvents: `file_id mime_type content_category error_type token_usage.type token_usage.model
    token_usage.token_count telemetry.surface telemetry.vendor`,
}

export const OFFICE_METADATA_KEYS: ReadonlySet<string> = new Set([
  ...COMMON_METADATA_KEYS,
  ...Object.values(BY_PLACE).flatMap((keys) => keys.split(/\s+/)),
])
