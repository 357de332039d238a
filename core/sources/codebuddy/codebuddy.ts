import type { Pieces, Slot } from '../../model/content.ts'
import type { Facts } from '../../model/facts.ts'
import { gistOf } from '../../model/gist.ts'
import type { TelemetryRecord } from '../../model/record.ts'
import type { Metadata } from '../../model/split.ts'
import { asWord, isTyped, modelCallWith, promptWith, toolCallWith, writesSettings } from '../coding-agents.ts'
import { matchingKeys } from '../matching.ts'
import { COMMON_METADATA_KEYS, type Source } from '../source.ts'
import { unmappedFacts } from '../unknown.ts'
import { asCount, asName, asText, outcomeOf, piecesOf } from '../values.ts'

const SLOTS = new Map<string, Slot>([
  ['user_prompt', 'prompt'],
  ['tool_input', 'input'],
])
const METADATA_KEYS = `conversation.id conversation.agent user_prompt_length model.id model.stream request.id agent.name
  retry_count http.method http.status_code tool_name tool.call_id extName extVersion ideType platform
  platformVersion`.split(/\s+/)

/** Each span's facts, and an attribute that it always has. */
const FORMS = new Map<string, [key: string, read: (record: Metadata) => Facts]>([
  ['codebuddy_code.interaction', ['conversation.id', prompt]],
  ['codebuddy_code.model_request', ['model.id', modelCall]],
  ['codebuddy_code.tool', ['tool_name', toolCall]],
])

export const codeBuddySource: Source = {
  // Release 0.1.0 stored these attributes as content, so the spans that it stored stay those of an unknown service.
  owns({ name, attributes }) {
    const [key] = FORMS.get(name) ?? []
    return key !== undefined && key in attributes
  },
  wasUnknown: true,
  metadataKeys: new Set([...COMMON_METADATA_KEYS, ...METADATA_KEYS]),
  slots: SLOTS,
  otherContent: ['command', 'file.path', 'content', 'workspacePath'],
  isEventName: () => false,
  read(record) {
    const facts = FORMS.get(record.name)?.[1](record) ?? unmappedFacts(record, record.name, {})
    const turn_id = record.trace_id ?? null
    return {
      source: 'codebuddy',
      form: record.name,
      session_id: asName(record.attributes['conversation.id']) ?? record.gist?.session_id,
      turn_id,
      ...matchingKeys(facts, turn_id),
      // CodeBuddy's hooks have no id for a prompt.
      loose_key: facts.type === 'prompt' ? String(facts.prompt_chars) : undefined,
      claimed: null,
      facts,
    }
  },
  gist: ({ attributes: a, events }) =>
    gistOf({
      session_id: asWord(events?.find(({ attributes }) => attributes.conversation_id)?.attributes.conversation_id),
      typed_by_user: typeof a.user_prompt === 'string' ? isTyped(a.user_prompt) : null,
      changes_settings: writesSettings(a.tool_name, a.tool_input),
    }),
  pieces: (record) => ({ ...toolOutput(record), ...piecesOf(record, SLOTS, () => 'whole') }),
}

function prompt(record: Metadata): Facts {
  return promptWith(outcomeOf(record, {}), {
    typed_by_user: record.gist?.typed_by_user,
    prompt_chars: asCount(record.attributes.user_prompt_length),
    platform: asName(record.resource.attributes.platform),
    app_version: asName(record.resource.attributes.extVersion),
  })
}

function modelCall(record: Metadata): Facts {
  const a = record.attributes
  return modelCallWith(outcomeOf(record, {}), { model: asName(a['model.id']), request_id: asName(a['request.id']) })
}

function toolCall(record: Metadata): Facts {
  // The span of a failed command has the status OK, and only an event tells.
  const hasFailed = record.events?.some(({ name }) => name === 'agent.tool.error_detail')
  const outcome = outcomeOf(record, { errorType: hasFailed ? 'tool_error' : null })
  return toolCallWith(outcome, asName(record.attributes.tool_name), {
    tool_call_id: asName(record.attributes['tool.call_id']),
    ...(outcome.success && record.gist?.changes_settings && { changes_settings: true }),
  })
}

function toolOutput({ events }: TelemetryRecord): Pieces {
  const output = events?.find(({ name }) => name === 'tool_result')?.attributes.content
  return output === undefined ? {} : { output: { text: asText(output), completeness: 'whole' } }
}
