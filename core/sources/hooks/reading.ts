import type { Facts, Thread } from '../../model/facts.ts'
import { INTERRUPTED } from '../../model/interrupted.ts'
import type { Metadata } from '../../model/split.ts'
import { modelCallWith, promptWith, toolCallWith, unusualMode } from '../coding-agents.ts'
import { matchingKeys } from '../matching.ts'
import type { Reading } from '../source.ts'
import { unmappedFacts } from '../unknown.ts'
import { asName, outcomeOf } from '../values.ts'

/** A hook says less about a step's facts than any OTLP record does, so it ranks after them all. */
const RANK = 10
/** A tool call's events, the one with the best text first. The batch has the result as the model saw it. */
const TOOL_EVENTS = ['PostToolBatch', 'PostToolUse', 'PostToolUseFailure', 'PermissionDenied', 'PreToolUse']
const REPLY_EVENTS = ['MessageDisplay', 'Stop', 'SubagentStop']
/** These carry the id of whichever prompt came last, but are no part of its turn. */
const SESSION_EVENTS = ['SessionStart', 'SessionEnd']
const ROUTINE_EVENTS = new Set([
  ...[...SESSION_EVENTS, ...REPLY_EVENTS, 'PostToolBatch', 'PermissionRequest', 'Notification', 'SubagentStart'],
  ...['PreCompact', 'InstructionsLoaded', 'CwdChanged', 'Setup'],
])

export function readHook(record: Metadata): Reading {
  const { name, attributes: a } = record
  const source = record.resource.attributes['service.name'] === 'codebuddy' ? 'codebuddy' : 'claude-code'
  const turn_id = SESSION_EVENTS.includes(name) ? null : asName(a.prompt_id)
  const permission_mode = unusualMode(a.permission_mode)
  const facts = { ...factsOf(record), thread: threadOf(record), ...(permission_mode && { permission_mode }) }
  return {
    source,
    form: `hook.${name}`,
    rank: RANK + Math.max(0, TOOL_EVENTS.indexOf(name)),
    is_hook: true,
    turn_id,
    claimed: null,
    facts,
    ...matchingKeys(facts, turn_id),
    ...particularsOf(record, facts, turn_id),
  }
}

/** Compacting ends with a `SubagentStop` whose `agent_type` is empty, though no subagent ran. */
const isCompacting = ({ attributes }: Metadata): boolean => attributes.agent_type === ''

function threadOf(record: Metadata): Thread | null {
  const id = asName(record.attributes.agent_id)
  return id === null || isCompacting(record)
    ? null
    : { id, name: asName(record.attributes.agent_type), parent_id: null }
}

function particularsOf(record: Metadata, facts: Facts, turnId: string | null): Partial<Reading> {
  const chars = record.gist?.chars
  if (facts.type === 'prompt') return turnId === null ? { loose_key: String(chars) } : {}
  if (facts.type === 'compaction') return { loose_key: turnId ?? undefined }
  // Without ids, only its place in the order ties a result to its call.
  if (facts.type === 'tool_call') return facts.tool_call_id === null ? { pairs_in_order: true } : {}
  if (facts.type !== 'other') return {}
  if (facts.error) return { fails_turn: true }
  const isReply = REPLY_EVENTS.includes(record.name) && chars && !isCompacting(record)
  return isReply ? { reply: { chars, is_repeat: record.name !== 'MessageDisplay' } } : {}
}

function factsOf(record: Metadata): Facts {
  const { name, attributes: a, gist } = record
  const outcome = outcomeOf(record, {})
  if (TOOL_EVENTS.includes(name) && a.tool_name !== undefined) return toolCall(record)
  if (name === 'UserPromptSubmit') {
    const client = { platform: asName(a.client), app_version: asName(a.version) }
    return promptWith(outcome, { prompt_chars: gist?.chars ?? null, typed_by_user: gist?.typed_by_user, ...client })
  }
  if (name === 'PostCompact') {
    const tokens = { pre_tokens: null, post_tokens: null, tokens_saved: null }
    return { type: 'compaction', ...outcome, trigger: asName(a.trigger), ...tokens }
  }
  if (name === 'Stop' && asName(a.generation_id) && gist?.chars)
    return modelCallWith(outcome, { model: asName(a.model), purpose: 'answer', request_id: asName(a.generation_id) })

  const other = { ...unmappedFacts(record, name, {}), routine: ROUTINE_EVENTS.has(name) }
  // These two say why the turn ended. They are no failed step themselves, or OTLP's record of it would count twice.
  if (name === 'Interrupt') return { ...other, error: { type: INTERRUPTED, phase: null } }
  if (name === 'StopFailure') return { ...other, error: { type: gist?.error_type ?? null, phase: null } }
  return name === 'ConfigChange' && a.source !== 'skills' ? { ...other, changes_settings: true } : other
}

function toolCall(record: Metadata): Facts {
  const { name, attributes: a, gist } = record
  const errorType = a.is_interrupt === true ? INTERRUPTED : (gist?.error_type ?? null)
  const hasFailed = name === 'PostToolUseFailure' || errorType !== null
  const success = hasFailed ? false : name === 'PostToolUse' || null
  return toolCallWith(outcomeOf(record, { success, errorType }), asName(a.tool_name), {
    tool_call_id: asName(a.tool_use_id),
    ...(name === 'PermissionDenied' && { approval: 'rejected' }),
    ...(success && gist?.changes_settings && { changes_settings: true }),
  })
}

/** Claude Code's hooks report no refusal. A call that was asked for and answered, but never ran, was refused. */
export function isRefusedByHooks(forms: string[], { success }: Facts): boolean {
  return success === null && forms.every((form) => form === 'hook.PreToolUse' || form === 'hook.PostToolBatch')
}
