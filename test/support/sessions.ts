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
