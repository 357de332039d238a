import { randomUUID } from 'node:crypto'
import { log, newTraceId, span } from './otlp.ts'

/** Builds the add-in's exports for one session. */
export function officeSession(shared = {}) {
  const id = randomUUID()
  const common = { 'session.id': id, 'agent.surface': 'sheet', ...shared }
  return {
    id,
    turn(traceId = newTraceId()) {
      const child = (name) => (attributes, options) =>
        span(name, { ...common, ...attributes }, { traceId, parentSpanId: 'aaaaaaaaaaaaaaaa', ...options })
      return {
        id: traceId,
        query: (attributes, options) => span('agent.query', { ...common, ...attributes }, { traceId, ...options }),
        stream: child('agent.stream'),
        tool: child('agent.tool_execution'),
        compaction: child('agent.compaction'),
        child,
      }
    },
    upload: (attributes, options) => span('file.upload', { 'session.id': id, ...attributes }, options),
    log: (name, attributes, options) => log(name, { ...common, ...attributes }, options),
  }
}

/** A session of Claude Code or Cowork with `text` in every attribute that carries content. */
export function codingExports(product, text) {
  const [id, turn] = [randomUUID(), randomUUID()]
  const resource = { 'service.name': product }
  const common = { 'session.id': id, 'prompt.id': turn, 'workspace.host_paths': [text] }
  const event = (name, attributes) => log(name, { ...common, ...attributes }, { resource })
  const exports = [
    event('user_prompt', { prompt: text, prompt_text: text }),
    event('assistant_response', { response: text }),
    event('api_error', { error: text, request_id: 'failed' }),
    event('api_refusal', { category: text, request_id: 'refused' }),
    event('api_request_body', { body: text, body_ref: text }),
    event('tool_decision', { tool_name: 'Bash', decision: 'reject', tool_parameters: text }),
    event('tool_result', { tool_name: 'Read', tool_input: text, tool_parameters: text, error: text }),
    span(
      'claude_code.tool',
      { ...common, file_path: text, full_command: text },
      { resource, events: [['tool.output', { output: text }]] },
    ),
  ]
  return { id, exports }
}
