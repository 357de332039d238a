import type { Slot } from '../../../core/model/content.ts'
import { isRecordEvent, type RecordEvent, type Severity } from '../../../core/model/event.ts'
import type { Edits, FactsOf } from '../../../core/model/facts.ts'
import type { User } from '../../../core/model/user.ts'
import type { FeedEvent } from '../feed.ts'

/** The fields that every output format needs, for any type of event. None of them is content. */
export interface CommonFields {
  /** The tool, or else what was done. */
  action: string
  title: string
  severity: Severity | 'info'
  success: boolean | null
  reason: string | null
  /** Who acted: the session's user, the author of a change, or whoever used the query service. */
  user: User | null
  /** Whose session it is, where somebody else acted on it. */
  subject: User | null
  address: string | null
  tool: string | null
  approval: string | null
  model: string | null
  tokens: { input: number; output: number } | null
  edits: Edits | null
  mcpServer: string | null
  permission: FactsOf<'tool_call'>['permission'] | null
  change: FactsOf<'resource_change'> | null
  /** Whether the event is an attempt to sign in, to the console or for the add-in's settings, or a sign-out. */
  authentication: 'sign_in' | 'sign_out' | null
}

const TITLES: Record<FeedEvent['type'], string> = {
  prompt: 'Prompt',
  model_call: 'Model call',
  tool_call: 'Tool call',
  compaction: 'Conversation compacted',
  file_upload: 'File upload',
  other: 'Other record',
  resource_change: 'Resource changed',
  bootstrap: 'Bootstrap call',
  attribution_changed: 'Attribution changed',
  finding: 'Finding',
  access: 'Audit data read',
  admin: 'Administrative action',
  redaction: 'Data removed',
  checkpoint: 'Ledger checkpoint',
}

export function commonFieldsOf(event: FeedEvent): CommonFields {
  const common: CommonFields = {
    action: 'action' in event ? event.action : event.type,
    title: TITLES[event.type],
    severity: 'info',
    success: 'success' in event ? event.success : true,
    reason: 'reason' in event ? event.reason : null,
    user: event.attribution.user,
    subject: null,
    address: 'client_address' in event ? event.client_address : null,
    tool: null,
    approval: null,
    model: 'model' in event ? event.model : null,
    tokens: null,
    edits: isRecordEvent(event) ? (event.edits ?? null) : null,
    mcpServer: null,
    permission: null,
    change: null,
    authentication: authenticationIn(event),
  }
  if (isRecordEvent(event)) common.reason = event.error?.type ?? reasonIn(event) ?? null
  if ('actor' in event) {
    const { actor } = event
    common.subject = event.attribution.user
    common.user = actor && (actor.user ?? { id: actor.id, email: null, name: actor.name })
    common.address = actor?.address ?? null
  }
  switch (event.type) {
    case 'tool_call': {
      const { name, approval, mcp_server = null, permission = null } = event
      return { ...common, action: name ?? event.type, tool: name, approval, mcpServer: mcp_server, permission }
    }
    case 'other':
      // A connector's names come from the service's own vocabulary, so a SIEM can group by them.
      return event.connector && event.name ? { ...common, action: event.name } : common
    case 'resource_change':
      return withChange(common, event)
    case 'model_call':
      // A SIEM sums token counts, so only a step's first event carries them.
      return { ...common, tokens: event.repeats || event.conflicts_with ? null : event.usage }
    case 'bootstrap':
      return { ...common, success: event.reason === null, severity: event.reason === null ? 'info' : 'low' }
    case 'finding':
      return { ...common, action: event.rule, title: event.title, severity: event.severity, success: null }
    case 'admin':
      return { ...common, success: !event.action.endsWith('_refused') }
    default:
      return common
  }
}

/** Why a managed agent's call was held up, why it stopped, or what its grader found. */
function reasonIn(event: RecordEvent): string | null | undefined {
  if (event.type === 'tool_call') return event.permission?.reason_code
  return event.type === 'other' ? (event.grading?.result ?? event.stop_reason) : null
}

function withChange(common: CommonFields, change: FactsOf<'resource_change'>): CommonFields {
  const { kind, action, changed_by } = change
  const title = `${kind.charAt(0).toUpperCase()}${kind.slice(1)} ${action}`.replaceAll('_', ' ')
  // A session acts for its user. Any other author acts by itself.
  const author = changed_by?.id && changed_by.type !== 'session' && { id: changed_by.id, email: null, name: null }
  const people = author ? { user: author, subject: common.user } : {}
  return { ...common, ...people, change, title, success: !action.endsWith('_failed') }
}

function authenticationIn(event: FeedEvent): CommonFields['authentication'] {
  if (event.type === 'bootstrap') return 'sign_in'
  if (event.type !== 'admin') return null
  if (event.action === 'sign_out') return 'sign_out'
  return event.action.startsWith('sign_in') ? 'sign_in' : null
}

export function outcomeWord({ success }: CommonFields): 'success' | 'failure' | 'unknown' {
  if (success === null) return 'unknown'
  return success ? 'success' : 'failure'
}

/**
 * The text of one piece of content. Undefined unless content was requested, and this piece was sent and is still
 * stored.
 */
export function contentText({ content }: FeedEvent, slot: Slot): string | undefined {
  return content?.[slot]?.text ?? undefined
}

const ENVELOPE = new Set(['id', 'sequence', 'type', 'time', 'received_at', 'recorded_at', 'attribution', 'content'])

/** Collects the event's fields outside the envelope that every format maps, so that no format loses any. */
export function particularsOf(event: FeedEvent, particulars: Record<string, unknown> = {}): Record<string, unknown> {
  for (const name in event) {
    const value = event[name as keyof FeedEvent]
    if (value !== null && !ENVELOPE.has(name)) particulars[name] = value
  }
  return particulars
}

/**
 * The user's email address, if it passes the strictest pattern that any format requires. A sender can put anything in
 * that field.
 */
export function validEmail(user: User | null): string | undefined {
  const isValid = /^[\w!#$%&'*+/=?^`{|}~.-]+@[a-z\d-]+\.[a-z\d.-]+$/i.test(user?.email ?? '')
  return isValid ? (user?.email ?? undefined) : undefined
}
