import type { Facts } from '../../model/facts.ts'
import type { TelemetryRecord, Value } from '../../model/record.ts'
import type { Metadata } from '../../model/split.ts'
import type { User } from '../../model/user.ts'
import { matchingKeys } from '../matching.ts'
import type { Reading, Source } from '../source.ts'
import { unmappedFacts } from '../unknown.ts'
import { asCount, asFlag, asName, asTime, asUser, sentName } from '../values.ts'
import { BLANK, METADATA_KEYS, OTHER_CONTENT, SLOTS } from './attributes.ts'
import { compaction, decisionOf, modelCall, prompt, threadOf, toolCall } from './facts.ts'
import { claudeCodeGist } from './gist.ts'
import { claudeCodePieces } from './pieces.ts'

const PREFIX = 'claude_code.'

/** Among the records of one step, the one with the lowest rank describes the step most completely. */
const FORMS = new Map<string, [rank: number, read: (record: Metadata) => Facts]>([
  ['interaction', [0, prompt]],
  ['user_prompt', [1, prompt]],
  ['llm_request', [0, modelCall]],
  ['api_request', [1, (record) => modelCall(record, true)]],
  ['api_error', [1, (record) => modelCall(record, false)]],
  ['api_refusal', [2, (record) => ({ ...modelCall(record), stop_reason: 'refusal' })]],
  ['assistant_response', [2, modelCall]],
  ['tool', [0, toolCall]],
  ['tool_result', [1, toolCall]],
  ['tool_decision', [2, toolCall]],
  ['compaction', [1, compaction]],
])

/** Child spans of a tool's span, which report its approval and its result. */
const TOOL_PHASES = ['tool.blocked_on_user', 'tool.execution']

const ROUTINE =
  /^(hook_\w+|plugin_loaded|managed_settings_resolved|mcp_server_connection|retention_sweep|subagent_completed)$/

const isEventName = (body: string): boolean => /^claude_code\.[a-z_]{1,60}$/.test(body)

/** Claude Code and Cowork send the same events, each under its own service name. */
function productSource(source: string, owns: Source['owns']): Source {
  return {
    owns,
    metadataKeys: METADATA_KEYS,
    slots: SLOTS,
    otherContent: OTHER_CONTENT,
    blank: BLANK,
    isEventName,
    read: (record) => ({ source, ...read(record) }),
    gist: claudeCodeGist,
    pieces: claudeCodePieces,
  }
}

const serviceOf = ({ resource }: TelemetryRecord): Value | undefined => resource.attributes['service.name']

export const coworkSource = productSource('cowork', (record) => serviceOf(record) === 'cowork')

export const claudeCodeSource = productSource(
  'claude-code',
  (record) =>
    serviceOf(record) === 'claude-code' ||
    serviceOf(record) === 'claude-code-desktop' ||
    record.scope.name?.startsWith('com.anthropic.claude_code') === true,
)

function read(record: Metadata): Omit<Reading, 'source'> {
  const { attributes: a, parent_span_id } = record
  const form = sentName(record, isEventName)?.replace(PREFIX, '') ?? ''
  const [rank = 3, readFacts] = FORMS.get(form) ?? []
  const facts = readFacts?.(record) ?? { ...unmappedFacts(record, form || null, {}), routine: ROUTINE.test(form) }
  facts.thread = threadOf(record)
  if (record.gist?.permission_mode) facts.permission_mode = record.gist.permission_mode
  const hasNoAnswer = facts.type === 'model_call' && facts.success === false && (facts.purpose ?? 'answer') === 'answer'
  const turn_id = asName(a['prompt.id'])
  const reading = {
    form,
    rank,
    turn_id,
    claimed: claimedUser(record),
    time: record.signal === 'log' ? asTime(a['event.timestamp']) : undefined,
    // `event.sequence` restarts when a session is resumed, so it can order records that have the same time but cannot
    // identify a record.
    order: asCount(a['event.sequence']) ?? undefined,
    ...pairingKeys(facts, turn_id),
    is_instant: facts.type === 'other' && record.signal === 'log',
    fails_turn: hasNoAnswer || undefined,
    facts,
  }
  if (!TOOL_PHASES.includes(form) || !parent_span_id) return reading
  const adds = { ...decisionOf(a), success: asFlag(a.success) }
  return { ...reading, facts: { ...facts, success: null, error: null }, part_of: { span_id: parent_span_id, adds } }
}

/**
 * Cowork sends no tool_use_id, so tool calls are also paired in order. The trait includes whether the call was
 * rejected, so that a rejected call is never paired with the result of a later one.
 */
function pairingKeys(
  facts: Facts,
  turnId: string | null,
): Pick<Reading, 'call_id' | 'traits' | 'pairs_in_order' | 'loose_key'> {
  const keys = matchingKeys(facts, turnId)
  if (facts.type === 'compaction') return { ...keys, loose_key: turnId ?? undefined }
  if (facts.type !== 'tool_call') return keys
  return { ...keys, traits: [`${facts.name}/${facts.approval === 'rejected'}`], pairs_in_order: true }
}

/** `user.id` identifies an installation rather than a person, unless a gateway has set it to the signed-in user. */
function claimedUser({ attributes, resource }: TelemetryRecord): User | null {
  const value = (key: string): string | undefined => asName(attributes[key] ?? resource.attributes[key]) ?? undefined
  const subject = value('identity.source') === 'gateway-oidc' ? value('user.id') : undefined
  const endUser = value('enduser.id')
  const [login, address] = endUser?.includes('@') ? [undefined, endUser] : [endUser, undefined]
  return asUser(subject ?? value('user.account_uuid') ?? login, value('user.email') ?? address)
}
