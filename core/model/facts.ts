import { z } from 'zod'

// What a record says happened, in the same terms for every source. Nothing here is content.

const text = z.string().nullable()
const count = z.number().nullable()

export const usageSchema = z
  .object({ input: z.number(), output: z.number(), cache_read: z.number(), cache_creation: z.number() })
  .meta({ id: 'Usage' })

const editsSchema = z.object({
  received: z.number(),
  parsed: z.number(),
  applied: z.number(),
  reviewed: z.number().describe('Proposed edits that the user reviewed'),
  accepted: z.number().describe('Reviews that say that the user accepted the edit'),
  rejected: z.number().describe('Reviews that say that the user rejected it; a review may say neither'),
})

const threadSchema = z.object({ id: z.string(), name: text, parent_id: text }).meta({ id: 'Thread' })

// The optional facts are those that only some sources report, and that events from release 0.1.0 lack.
const outcome = {
  thread: threadSchema.nullish().describe('The subagent whose work this is; null for the main agent'),
  permission_mode: z.string().optional().describe("A coding agent's mode, where it reports one other than its default"),
  changes_settings: z.literal(true).optional().describe("It changed a coding agent's hooks or permissions"),
  surface: text.describe('`sheet`, `doc`, `slide` or `mail`; the set is open'),
  duration_ms: count,
  success: z.boolean().nullable(),
  error: z.object({ type: text, phase: text }).nullable(),
  edits: editsSchema.optional().describe("Word's edit events, counted by stage; only on a span that has any"),
}

export const promptFacts = z.object({
  type: z.literal('prompt'),
  ...outcome,
  model: text,
  typed_by_user: z.boolean().nullish().describe('False for a prompt that a program made; null if unknown'),
  prompt_chars: count,
  vendor: text,
  platform: text,
  app_version: text,
  organization_id: text,
  mcp: z
    .object({
      configured: count,
      connected: count,
      failed: count,
      fetch_status: text,
      fetch_duration_ms: count,
      fetch_http_status: count,
    })
    .nullable(),
  attachments: z
    .object({
      count,
      total_bytes: count,
      images: count,
      documents: count,
      others: count,
      files: z.array(z.object({ file_id: text, mime_type: text, category: text })),
    })
    .nullable(),
})

export const modelCallFacts = z.object({
  type: z.literal('model_call'),
  ...outcome,
  model: text,
  purpose: text.optional().describe('`answer`, `title` or `compaction`; the set is open, and null is unknown'),
  request_id: text,
  stop_reason: text,
  max_tokens: count,
  message_count: count,
  response_chars: count,
  usage: usageSchema.nullable(),
  cost_usd: count.describe('As the sender reports it'),
})

export const toolCallFacts = z.object({
  type: z.literal('tool_call'),
  ...outcome,
  name: text,
  tool_call_id: text,
  caller: text.describe('`direct` (the app ran it) or `server_tool` (the model provider did)'),
  owner: text.describe('`first_party` or `third_party`'),
  read_write: text.describe('`read`, `write` or `read_write`, as the sender labels the tool'),
  approval: text.describe('`manual`, `auto_accept`, `deferred` or `rejected`; the set is open'),
  decided_by: text.optional().describe('Who approved or refused it: `user`, `config`, `hook` or `policy`'),
  cells: z.object({ read: count, written: count, copied: count }).nullable(),
  output_chars: count,
})

export const compactionFacts = z.object({
  type: z.literal('compaction'),
  ...outcome,
  trigger: text,
  pre_tokens: count,
  post_tokens: count,
  tokens_saved: count,
})

export const fileUploadFacts = z.object({
  type: z.literal('file_upload'),
  ...outcome,
  file_id: text,
  mime_type: text,
  size_bytes: count,
})

export const otherFacts = z.object({
  type: z.literal('other'),
  ...outcome,
  name: text,
  service: text,
  routine: z.boolean().optional().describe('Housekeeping, which readable transcripts fold away'),
})

export const factsSchema = z.discriminatedUnion('type', [
  promptFacts,
  modelCallFacts,
  toolCallFacts,
  compactionFacts,
  fileUploadFacts,
  otherFacts,
])

export type Edits = z.infer<typeof editsSchema>
export type Thread = z.infer<typeof threadSchema>
export type Usage = z.infer<typeof usageSchema>
export type Facts = z.infer<typeof factsSchema>
export type RecordType = Facts['type']
export type FactsOf<Type extends RecordType> = Extract<Facts, { type: Type }>
export type Outcome = Pick<Facts, keyof typeof outcome>

export const RECORD_TYPES = ['prompt', 'model_call', 'tool_call', 'compaction', 'file_upload', 'other'] as const

const UNREPORTED = {
  prompt: { typed_by_user: null },
  model_call: { purpose: null },
  tool_call: { decided_by: null },
  compaction: {},
  file_upload: {},
  other: { routine: false },
}

/** The facts as events and transcripts give them, with a value for each that the source did not report. */
export function withUnreported<Some extends Facts>(facts: Some): Some {
  return { thread: null, ...UNREPORTED[facts.type], ...facts }
}

export const NO_USAGE: Usage = { input: 0, output: 0, cache_read: 0, cache_creation: 0 }

export function addUsage(total: Usage, part: Usage | null, times = 1): Usage {
  if (!part) return total
  return {
    input: total.input + times * part.input,
    output: total.output + times * part.output,
    cache_read: total.cache_read + times * part.cache_read,
    cache_creation: total.cache_creation + times * part.cache_creation,
  }
}
