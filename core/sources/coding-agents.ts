import type { FactsOf, Outcome } from '../model/facts.ts'
import type { Value } from '../model/record.ts'
import { parseObject } from '../text/parse-object.ts'
import { asName } from './values.ts'

// What Claude Code, Cowork and CodeBuddy have in common, whether they report by OTLP or by hooks.

/** These products do not report whether a tool reads or writes, so only their built-in file tools are classified. */
const ACCESS = new Map([
  ...['Read', 'Grep', 'Glob'].map((name) => [name, 'read'] as const),
  ...['Edit', 'MultiEdit', 'Write', 'NotebookEdit'].map((name) => [name, 'write'] as const),
])
const SETTINGS_FILE = /(^|[\\/])(\.(claude|codebuddy)[\\/]settings(\.local)?|managed-settings|hooks[\\/]hooks)\.json$/i

export function promptWith(outcome: Outcome, known: Partial<FactsOf<'prompt'>>): FactsOf<'prompt'> {
  const client = { vendor: null, platform: null, app_version: null, organization_id: null }
  return {
    type: 'prompt',
    ...outcome,
    model: null,
    prompt_chars: null,
    ...client,
    mcp: null,
    attachments: null,
    ...known,
  }
}

export function modelCallWith(outcome: Outcome, known: Partial<FactsOf<'model_call'>>): FactsOf<'model_call'> {
  const sizes = { max_tokens: null, message_count: null, response_chars: null, usage: null, cost_usd: null }
  return { type: 'model_call', ...outcome, model: null, request_id: null, stop_reason: null, ...sizes, ...known }
}

export function toolCallWith(
  outcome: Outcome,
  name: string | null,
  known: Partial<FactsOf<'tool_call'>>,
): FactsOf<'tool_call'> {
  return {
    type: 'tool_call',
    ...outcome,
    // A rejected call never ran, so it is unsuccessful but has no error.
    ...(known.approval === 'rejected' && { success: false, error: null }),
    name,
    tool_call_id: null,
    caller: 'direct',
    owner: /^mcp(_tool$|__)/.test(name ?? '') ? 'third_party' : 'first_party',
    read_write: ACCESS.get(name ?? '') ?? null,
    approval: null,
    cells: null,
    output_chars: null,
    ...known,
  }
}

/** A finished background task arrives as a prompt, and only its text tells. */
export function isTyped(prompt: string): boolean {
  return !prompt.trimStart().startsWith('<task-notification>')
}

/** Reads the fields of an attribute that holds a JSON object. */
export function fieldsOf(json: Value | undefined): Record<string, Value | undefined> {
  return typeof json === 'string' ? parseObject<Record<string, Value>>(json) : {}
}

/** Whether a file tool's input names a file that holds the agent's hooks or permissions. */
export function writesSettings(tool: Value | undefined, input: Value | undefined): true | undefined {
  if (ACCESS.get(asName(tool) ?? '') !== 'write') return undefined
  const path = fieldsOf(input).file_path
  return (typeof path === 'string' && SETTINGS_FILE.test(path)) || undefined
}

/** The value if it is one word of a product's vocabulary, and so safe to keep as metadata. */
export function asWord(value: Value | undefined): string | null {
  return typeof value === 'string' && /^[\w.:-]{1,100}$/.test(value) ? value : null
}

export function unusualMode(mode: Value | undefined): string | undefined {
  return mode === 'default' ? undefined : (asWord(mode) ?? undefined)
}
