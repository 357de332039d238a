import type { Fields, Reported } from '../../../core/sources/managed-agents/record.ts'
import { otherBlocks, textOfBlocks } from './blocks.ts'
import { at, nameAt, numberAt, textAt, type Upstream } from './upstream.ts'

type Said = Pick<Reported, 'texts' | 'rest'> & { fields: Fields }

const TOKEN_COUNTS = ['input_tokens', 'output_tokens', 'cache_read_input_tokens', 'cache_creation_input_tokens']

export const TOOL_KINDS = new Map([
  ['agent.tool_use', 'built_in'],
  ['agent.mcp_tool_use', 'mcp'],
  ['agent.custom_tool_use', 'custom'],
])
export const TOOL_RESULTS = [
  'agent.tool_result',
  'user.tool_result',
  'agent.mcp_tool_result',
  'user.custom_tool_result',
]

/**
 * Sorts what one event says by itself into metadata, known texts and the rest. Whatever is not picked out here stays in
 * the rest, so an unknown type or field is kept, as content. `isPrompt` says that the event opens a turn.
 */
export function readEvent(event: Upstream, isPrompt: boolean): Said {
  const { id: _id, type: _type, processed_at: _time, session_thread_id: _thread, ...rest } = event
  /** Moves a field out of the rest, or only the given members of it. */
  function take(key: string, members?: string[]): unknown {
    const value = rest[key]
    const others = members ? Object.entries(value ?? {}).filter(([name]) => !members.includes(name)) : []
    rest[key] = others.length > 0 ? Object.fromEntries(others) : undefined
    return value
  }
  function takeBlocks(): string | null {
    const blocks = take('content')
    rest.content = Array.isArray(blocks) || typeof blocks === 'string' ? otherBlocks(blocks) : blocks
    return textOfBlocks(blocks)
  }
  return { ...pick(String(event.type), event, isPrompt, { take, takeBlocks }), rest }
}

interface Taker {
  take(key: string, members?: string[]): unknown
  takeBlocks(): string | null
}

function pick(type: string, event: Upstream, isPrompt: boolean, taker: Taker): Omit<Said, 'rest'> {
  const { take, takeBlocks } = taker
  const name = (key: string): string | null => nameAt(take(key))
  if (TOOL_KINDS.has(type)) {
    const evaluation = take('evaluation', ['type', 'evaluated_permission'])
    const fields = {
      ...{ tool_name: name('name'), tool_kind: TOOL_KINDS.get(type), mcp_server: name('mcp_server_name') },
      permission: name('evaluated_permission') ?? nameAt(evaluation, 'evaluated_permission', 'type'),
      policy: nameAt(evaluation, 'type'),
      reason_code: nameAt(evaluation, 'evaluated_permission', 'reason_code'),
    }
    return { fields, texts: { input: JSON.stringify(take('input')) } }
  }
  if (TOOL_RESULTS.includes(type)) {
    const output = takeBlocks()
    const call_id = name('tool_use_id') ?? name('mcp_tool_use_id') ?? name('custom_tool_use_id')
    return { fields: { call_id, is_error: take('is_error') === true, chars: output?.length }, texts: { output } }
  }
  switch (type) {
    case 'user.message':
    case 'system.message': {
      const text = takeBlocks()
      return isPrompt ? { fields: { chars: text?.length }, texts: { prompt: text } } : { fields: {}, texts: { text } }
    }
    case 'user.define_outcome': {
      const prompt = textAt(take('description'))
      const rubric = textAt(event.rubric, 'content') && textAt(take('rubric'), 'content')
      const fields = { outcome_id: name('outcome_id'), max_iterations: numberAt(take('max_iterations')) }
      return { fields: { ...fields, chars: prompt?.length }, texts: { prompt, rubric } }
    }
    case 'agent.message':
      return { fields: {}, texts: { response: takeBlocks() } }
    case 'span.model_request_end': {
      const fields = { call_id: name('model_request_start_id'), is_error: take('is_error') === true }
      return { fields: { ...fields, ...tokensOf(take('model_usage', TOKEN_COUNTS)) } }
    }
    case 'user.tool_confirmation':
      return {
        fields: { call_id: name('tool_use_id'), result: name('result') },
        texts: { error_message: textAt(take('deny_message')) },
      }
    case 'agent.thread_message_sent':
    case 'agent.thread_message_received': {
      const end = type.endsWith('sent') ? 'to' : 'from'
      const fields = { peer_thread_id: name(`${end}_session_thread_id`), peer_name: name(`${end}_agent_name`) }
      return { fields, texts: { text: takeBlocks() } }
    }
    case 'span.outcome_evaluation_end': {
      const fields = { outcome_id: name('outcome_id'), iteration: numberAt(take('iteration')), result: name('result') }
      return {
        fields: { ...fields, ...tokensOf(take('usage', TOKEN_COUNTS)) },
        texts: { text: textAt(take('explanation')) },
      }
    }
    case 'session.error':
    case 'workflow_run.error': {
      // A workflow's error does not end the turn.
      const retry_status = type === 'session.error' ? nameAt(event.error, 'retry_status', 'type') : 'retrying'
      const error = take('error', ['type', 'message', 'retry_status'])
      const fields = { is_error: true, error_type: nameAt(error, 'type'), retry_status }
      return { fields, texts: { error_message: textAt(error, 'message') } }
    }
    case 'session.status_idle':
    case 'session.thread_status_idle':
      return { fields: { stop_reason: nameAt(take('stop_reason', ['type']), 'type') } }
    case 'session.updated':
      // The service sends the agent only if its tools or MCP servers were changed.
      return { fields: { changes_tools: at(event, 'agent') ? true : null } }
    default:
      return { fields: {}, texts: { text: Array.isArray(event.content) ? takeBlocks() : null } }
  }
}

function tokensOf(usage: unknown): Fields {
  return {
    input_tokens: numberAt(usage, 'input_tokens'),
    output_tokens: numberAt(usage, 'output_tokens'),
    cache_read: numberAt(usage, 'cache_read_input_tokens'),
    cache_creation: numberAt(usage, 'cache_creation_input_tokens'),
  }
}
