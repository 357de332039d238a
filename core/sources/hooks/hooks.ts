import type { Slot } from '../../model/content.ts'
import { type Gist, gistOf } from '../../model/gist.ts'
import { INTERRUPTED } from '../../model/interrupted.ts'
import type { TelemetryRecord } from '../../model/record.ts'
import { asWord, fieldsOf, isTyped, writesSettings } from '../coding-agents.ts'
import { COMMON_METADATA_KEYS, type Source } from '../source.ts'
import { piecesOf } from '../values.ts'
import { readHook } from './reading.ts'

/** The collector stores a hook's input as a log record of this scope, named after its event. */
export const HOOK_SCOPE = 'agent-audit.hooks'

const SLOTS = new Map<string, Slot>([
  ['prompt', 'prompt'],
  ['delta', 'response'],
  ['last_assistant_message', 'response'],
  ['tool_input', 'input'],
  ['tool_response', 'output'],
  ['error', 'error_message'],
])
const METADATA_KEYS = `hook.id prompt_id turn_id message_id generation_id tool_use_id call_id agent_id agent_type
  tool_name permission_mode model duration_ms is_interrupt trigger source client version index final stop_hook_active
  notification_type`.split(/\s+/)

export const hookSource: Source = {
  owns: (record) => record.scope.name === HOOK_SCOPE,
  metadataKeys: new Set([...COMMON_METADATA_KEYS, ...METADATA_KEYS]),
  slots: SLOTS,
  otherContent: ['cwd', 'transcript_path', 'compact_summary', 'custom_instructions', 'message', 'reason'],
  isEventName: () => false,
  read: readHook,
  gist,
  pieces: (record) => piecesOf(record, SLOTS, () => 'whole'),
}

function gist(record: TelemetryRecord): Gist | undefined {
  const a = record.attributes
  const text = a.prompt ?? a.delta ?? a.last_assistant_message
  return gistOf({
    chars: typeof text === 'string' ? text.length : null,
    typed_by_user: typeof a.prompt === 'string' ? isTyped(a.prompt) : null,
    error_type: errorTypeOf(record),
    changes_settings: record.name === 'PostToolUse' ? writesSettings(a.tool_name, a.tool_input) : null,
  })
}

function errorTypeOf({ name, attributes: a }: TelemetryRecord): string | null {
  if (name === 'StopFailure') return asWord(a.error)
  if (name === 'PostToolBatch')
    return typeof a.tool_response === 'string' && a.tool_response.startsWith('<tool_use_error>') ? 'invalid_call' : null
  // CodeBuddy reports a failed command as an ordinary result.
  if (name !== 'PostToolUse' || a.client === undefined) return null
  const { interrupted, is_error, exitCode } = fieldsOf(a.tool_response)
  if (interrupted === true) return INTERRUPTED
  return is_error === true || (typeof exitCode === 'number' && exitCode !== 0) ? 'tool_error' : null
}
