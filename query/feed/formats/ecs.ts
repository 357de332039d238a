import { isRecordEvent } from '../../../core/model/event.ts'
import type { User } from '../../../core/model/user.ts'
import { userLabel } from '../../../core/model/user-names.ts'
import type { FeedEvent } from '../feed.ts'
import {
  type CommonFields,
  commonFieldsOf,
  contentText,
  outcomeWord,
  particularsOf,
  validEmail,
} from './common-fields.ts'

const SEVERITIES = { info: 0, low: 21, medium: 47, high: 73, critical: 99 }
const OPERATIONS: Record<string, string> = { prompt: 'invoke_agent', model_call: 'chat', tool_call: 'execute_tool' }

const KINDS: Record<FeedEvent['type'], [category: string, type: string]> = {
  prompt: ['api', 'creation'],
  model_call: ['api', 'info'],
  tool_call: ['api', 'access'],
  compaction: ['api', 'info'],
  file_upload: ['file', 'creation'],
  other: ['api', 'info'],
  resource_change: ['configuration', 'change'],
  bootstrap: ['authentication', 'start'],
  attribution_changed: ['iam', 'change'],
  finding: ['intrusion_detection', 'info'],
  access: ['api', 'access'],
  admin: ['configuration', 'change'],
  redaction: ['configuration', 'deletion'],
  checkpoint: ['configuration', 'info'],
}

const CHANGE_TYPES = new Map([
  ['created', 'creation'],
  ['deleted', 'deletion'],
  ['refresh_failed', 'info'],
])

/** The fields that have a value, or undefined if none has. */
function unlessEmpty(fields: Record<string, unknown>): object | undefined {
  let present: Record<string, unknown> | undefined
  for (const name in fields) {
    if (fields[name] === null || fields[name] === undefined) continue
    present ??= {}
    present[name] = fields[name]
  }
  return present
}

function ecsUser(user: User | null): object | undefined {
  return user
    ? unlessEmpty({ id: user.id, name: userLabel(user), email: validEmail(user), full_name: user.name })
    : undefined
}

/**
 * ECS 9.4. Data whose structure the sender controls is written as a string, so that no document can change or break the
 * index mapping.
 */
export function toEcs(event: FeedEvent): object {
  const common = commonFieldsOf(event)
  const record = isRecordEvent(event) ? event : undefined
  const { change } = common
  const users = [common.user, common.subject].flatMap((user) => (user ? [user.id, user.email] : [])).filter(Boolean)
  return {
    '@timestamp': event.time,
    ecs: { version: '9.4.0' },
    message: common.title,
    event: eventFields(event, common),
    user: unlessEmpty({ ...ecsUser(common.user), target: ecsUser(common.subject) }),
    source: unlessEmpty({ ip: common.address }),
    related: unlessEmpty({ user: users.length > 0 ? users : null, ip: common.address && [common.address] }),
    trace: unlessEmpty({ id: event.turn_id }),
    span: unlessEmpty({ id: event.step_id }),
    url: unlessEmpty({ full: contentText(event, 'document_url') }),
    error: unlessEmpty({ type: record?.error?.type, message: contentText(event, 'error_message') }),
    file:
      event.type === 'file_upload'
        ? unlessEmpty({ name: contentText(event, 'filename'), size: event.size_bytes, mime_type: event.mime_type })
        : undefined,
    rule: event.type === 'finding' ? { id: event.rule, name: event.title, description: event.description } : undefined,
    gen_ai: unlessEmpty({
      agent: unlessEmpty({ id: change?.agent?.id, name: change?.agent?.name }),
      operation: unlessEmpty({ name: OPERATIONS[event.type] }),
      request: unlessEmpty({ model: common.model }),
      response: unlessEmpty({ id: 'request_id' in event ? event.request_id : null }),
      usage: common.tokens && { input_tokens: common.tokens.input, output_tokens: common.tokens.output },
      tool:
        event.type === 'tool_call'
          ? unlessEmpty({ name: event.name, call: unlessEmpty({ id: event.tool_call_id }) })
          : null,
    }),
    agent_audit: unlessEmpty({
      type: event.type,
      session_id: event.session_id,
      attribution_level: event.attribution.level,
      surface: record?.surface,
      approval: common.approval,
      edits: common.edits,
      mcp_server: common.mcpServer,
      permission: unlessEmpty({ ...common.permission }),
      resource:
        change &&
        unlessEmpty({
          kind: change.kind,
          id: change.resource_id,
          parent_id: change.parent_id,
          version_id: change.version_id,
        }),
      changed_by: unlessEmpty({ ...change?.changed_by }),
      repeats: record?.repeats,
      step_outcome: record?.step_outcome,
      details: JSON.stringify(particularsOf(event)),
      content: contentFields(event),
    }),
  }
}

function eventFields(event: FeedEvent, common: CommonFields): object | undefined {
  const [category, type] = common.authentication
    ? ['authentication', common.authentication === 'sign_out' ? 'end' : 'start']
    : KINDS[event.type]
  const writes = event.type === 'tool_call' && event.read_write?.includes('write')
  const decision =
    common.approval && common.approval !== 'deferred' && (common.approval === 'rejected' ? 'denied' : 'allowed')
  const duration = isRecordEvent(event) ? event.duration_ms : null
  return unlessEmpty({
    id: event.id,
    kind: event.type === 'finding' ? 'alert' : 'event',
    category: [category],
    type: [
      writes ? 'change' : (CHANGE_TYPES.get(common.change?.action ?? '') ?? type),
      ...(decision ? [decision] : []),
    ],
    action: common.action,
    outcome: outcomeWord(common),
    reason: common.reason,
    severity: SEVERITIES[common.severity],
    sequence: event.sequence,
    dataset: 'agent_audit.events',
    module: 'agent_audit',
    provider: event.source,
    created: event.received_at,
    // Nanoseconds, which must fit a long.
    duration: duration !== null && duration < 9e12 ? duration * 1e6 : null,
  })
}

function contentFields(event: FeedEvent): object | undefined {
  if (!event.content) return undefined
  const { status, attributes } = event.content
  const slots = ['prompt', 'response', 'input', 'output', 'mcp_servers', 'rubric', 'path', 'text'] as const
  return unlessEmpty({
    status,
    ...Object.fromEntries(slots.map((slot) => [slot, contentText(event, slot)])),
    attributes: Object.keys(attributes).length > 0 ? JSON.stringify(attributes) : null,
  })
}
