import { type Gist, gistOf } from '../../model/gist.ts'
import { INTERRUPTED } from '../../model/interrupted.ts'
import type { Attributes, TelemetryRecord } from '../../model/record.ts'
import { asWord, fieldsOf, isTyped, unusualMode, writesSettings } from '../coding-agents.ts'
import { BLANK } from './attributes.ts'

export function claudeCodeGist({ attributes: a }: TelemetryRecord): Gist | undefined {
  const prompt = a.prompt ?? a.user_prompt
  return gistOf({
    tool_name: mcpToolName(a),
    query_source: asWord(a.query_source_safe),
    permission_mode: unusualMode(a.to_mode ?? a.permission_mode),
    error_type: a.request_status === 'cancelled' ? INTERRUPTED : null,
    typed_by_user: typeof prompt === 'string' && prompt !== BLANK ? isTyped(prompt) : null,
    changes_settings: writesSettings(a.tool_name, a.tool_input),
  })
}

/** Log records call every MCP tool `mcp_tool`. This gives the name that spans and hooks use. */
function mcpToolName({ tool_name, tool_parameters }: Attributes): string | null {
  if (tool_name !== 'mcp_tool') return null
  const { mcp_server_name: server, mcp_tool_name: tool } = fieldsOf(tool_parameters)
  if (typeof server !== 'string' || typeof tool !== 'string') return null
  return asWord(`mcp__${server}__${tool}`.replace(/[^\w-]/g, '_'))
}
