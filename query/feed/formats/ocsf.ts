import { isRecordEvent, type RecordEvent } from '../../../core/model/event.ts'
import type { User } from '../../../core/model/user.ts'
import { userLabel } from '../../../core/model/user-names.ts'
import { VERSION } from '../../../core/version.ts'
import type { FeedEvent } from '../feed.ts'
import { type CommonFields, commonFieldsOf, contentText, particularsOf, validEmail } from './common-fields.ts'

// OCSF allows no null, so an absent value is left undefined, which JSON omits.
type Fields = Record<string, unknown>
type Activity = [id: number, name: string]
type Mapped = { class_uid: keyof typeof CLASSES; activity: Activity; profiles?: string[]; fields: Fields }

const CLASSES = {
  2004: ['Detection Finding', 'Findings'],
  3002: ['Authentication', 'Identity & Access Management'],
  3004: ['Entity Management', 'Identity & Access Management'],
  6001: ['Web Resources Activity', 'Application Activity'],
  6003: ['API Activity', 'Application Activity'],
  6006: ['File Hosting Activity', 'Application Activity'],
}
const PRODUCT = { name: 'office-agent-audit', vendor_name: 'office-agent-audit', version: VERSION }
const SEVERITIES = { info: 1, low: 2, medium: 3, high: 4, critical: 5 }
const ROLES: Record<string, number> = { prompt: 1, model_call: 2, compaction: 2, tool_call: 3 }
const CONTROLS = new Map([
  ['manual', { action_id: 1, disposition_id: 8, disposition: 'Approved' }],
  ['auto_accept', { action_id: 1, disposition_id: 1, disposition: 'Allowed' }],
  ['deferred', { action_id: 3, disposition_id: 14, disposition: 'Delayed' }],
  ['rejected', { action_id: 2, disposition_id: 2, disposition: 'Blocked' }],
])
const [CREATE, READ, UPDATE, DELETE]: [Activity, Activity, Activity, Activity] = [
  [1, 'Create'],
  [2, 'Read'],
  [3, 'Update'],
  [4, 'Delete'],
]

const CHANGES = new Map<string, Activity>([
  ['created', CREATE],
  ['modified', UPDATE],
  ['redacted', UPDATE],
  ['deleted', DELETE],
  ['archived', [11, 'Deactivate']],
])

/** OCSF 1.8.0. */
export function toOcsf(event: FeedEvent): object {
  const common = commonFieldsOf(event)
  const { class_uid, activity, profiles = ['host'], fields } = classify(event, common)
  // The schema has no place for how sure we are of the user, nor for the text of a prompt.
  const unmapped = particularsOf(event, { attribution_level: event.attribution.level })
  unmapped.content = event.content
  return {
    class_uid,
    class_name: CLASSES[class_uid][0],
    category_uid: Math.floor(class_uid / 1000),
    category_name: CLASSES[class_uid][1],
    activity_id: activity[0],
    activity_name: activity[1],
    type_uid: class_uid * 100 + activity[0],
    severity_id: SEVERITIES[common.severity],
    status_id: common.success === null ? 0 : 2 - Number(common.success),
    status_detail: common.reason ?? undefined,
    time: Date.parse(event.time),
    message: common.title,
    metadata: {
      version: '1.8.0',
      product: PRODUCT,
      profiles,
      uid: event.id,
      sequence: event.sequence,
      event_code: event.type,
      correlation_uid: event.session_id ?? undefined,
      logged_time: Date.parse(event.recorded_at),
    },
    actor: {
      user: ocsfUser(common.user),
      session: event.session_id === null ? undefined : { uid: event.session_id },
      app_name: event.source,
    },
    ...fields,
    unmapped,
  }
}

function ocsfUser(user: User | null): Fields | undefined {
  if (!user) return undefined
  return {
    uid: user.id ?? undefined,
    name: userLabel(user),
    full_name: user.name ?? undefined,
    email_addr: validEmail(user),
  }
}

function classify(event: FeedEvent, common: CommonFields): Mapped {
  const src_endpoint = common.address ? { ip: common.address } : { svc_name: event.source }
  if (event.type === 'file_upload') {
    const name = contentText(event, 'filename') ?? event.file_id ?? 'unnamed'
    const known = { uid: event.file_id ?? undefined, size: event.size_bytes ?? undefined }
    const file = { name, type_id: 1, mime_type: event.mime_type ?? undefined, ...known }
    return { class_uid: 6006, activity: [1, 'Upload'], fields: { src_endpoint, file } }
  }
  if (event.type === 'resource_change') {
    const { kind, resource_id, version_id, action } = event
    const entity = { type: kind, uid: resource_id, version: version_id ?? undefined, name: contentText(event, 'path') }
    return { class_uid: 3004, activity: CHANGES.get(action) ?? [99, action], fields: { src_endpoint, entity } }
  }
  if (isRecordEvent(event)) return apiActivity(event, common, src_endpoint)
  if (common.authentication) {
    const user = ocsfUser(common.user) ?? { name: 'unknown' }
    const fields = { src_endpoint, user, service: { name: event.type === 'bootstrap' ? 'bootstrap' : 'console' } }
    const protocol = event.type === 'bootstrap' && { auth_protocol_id: 4, count: event.calls }
    const activity: Activity = common.authentication === 'sign_out' ? [2, 'Logoff'] : [1, 'Logon']
    return { class_uid: 3002, activity, fields: { ...fields, ...protocol } }
  }
  const session = { type: 'Session', uid: event.session_id ?? undefined }
  switch (event.type) {
    case 'finding': {
      const analytic = { uid: event.rule, name: event.rule, type_id: 1 }
      const finding_info = { uid: event.id, title: event.title, desc: event.description, analytic }
      const fields = { finding_info, is_alert: true, status_id: 1 }
      return { class_uid: 2004, activity: CREATE, profiles: ['host', 'security_control'], fields }
    }
    case 'access': {
      const verbs: Record<string, Activity> = { search: [5, 'Search'], list: [5, 'Search'], export: [7, 'Export'] }
      const web_resources = [{ ...(event.session_id && session), name: event.action }]
      const activity = verbs[event.action.split('_')[0] ?? ''] ?? READ
      return { class_uid: 6001, activity, fields: { src_endpoint, web_resources } }
    }
    case 'checkpoint':
      return { class_uid: 3004, activity: CREATE, fields: { entity: { type: 'Checkpoint', uid: event.root_hash } } }
    default: {
      const activity = event.type === 'redaction' ? DELETE : UPDATE
      const user = ocsfUser(common.subject ?? event.attribution.user)
      const entity = event.session_id ? { ...session, name: common.action, user } : { name: common.action }
      return { class_uid: 3004, activity, fields: { src_endpoint, entity } }
    }
  }
}

function apiActivity(event: RecordEvent & FeedEvent, common: CommonFields, src_endpoint: Fields): Mapped {
  const start_time = Date.parse(event.time)
  const end_time = start_time + (event.duration_ms ?? 0)
  const callId = ('tool_call_id' in event && event.tool_call_id) || ('request_id' in event && event.request_id)
  const document = contentText(event, 'document_url')
  const server = common.mcpServer ? [{ type: 'MCP server', name: common.mcpServer }] : undefined
  const span = event.step_id ? { uid: event.step_id, start_time, end_time } : undefined
  const control =
    common.approval && (CONTROLS.get(common.approval) ?? { disposition_id: 99, disposition: common.approval })
  const fields = {
    src_endpoint,
    start_time,
    end_time,
    duration: event.duration_ms ?? undefined,
    api: { operation: common.action, request: callId ? { uid: callId } : undefined, service: { name: event.source } },
    trace: event.turn_id ? { uid: event.turn_id, span } : undefined,
    resources: document ? [{ type: 'Document', name: document }] : server,
    ai_model: common.model ? { name: common.model, ai_provider: 'Anthropic' } : undefined,
    message_context: {
      uid: event.session_id ?? undefined,
      ai_role_id: ROLES[event.type] ?? 0,
      service: { name: event.source },
      prompt_tokens: common.tokens?.input,
      completion_tokens: common.tokens?.output,
    },
    ...control,
  }
  return {
    class_uid: 6003,
    activity: activityOf(event),
    profiles: ['ai_operation', 'trace', 'security_control'],
    fields,
  }
}

function activityOf(event: RecordEvent): Activity {
  if (event.type === 'tool_call' && event.read_write) return event.read_write === 'read' ? READ : UPDATE
  return event.type === 'tool_call' || event.type === 'other' ? [0, 'Unknown'] : CREATE
}
