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
  outcome: z
    .object({ id: z.string(), max_iterations: count })
    .optional()
    .describe('The prompt defines an outcome, which a grader checks against a rubric'),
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
  mcp_server: z.string().optional(),
  permission: z
    .object({ evaluated: z.string(), policy: text, reason_code: text })
    .optional()
    .describe("What a managed agent's policy said: `allow`, `ask` or `deny`, and why"),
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
  stop_reason: z.string().optional(),
  thread_message: z
    .object({ direction: z.enum(['sent', 'received']), thread_id: text, agent_name: text })
    .optional()
    .describe('A message between two threads, with the thread at its other end'),
  grading: z
    .object({ outcome_id: text, iteration: count, result: text, usage: usageSchema.nullable() })
    .optional()
    .describe("A grader's verdict on an outcome. Its tokens are in no total."),
  changes_tools: z.literal(true).optional().describe("The agent's tools or MCP servers were changed"),
  possible_gap: z.literal(true).optional().describe('The session was deleted before it was known to be read in full'),
})

/** What a managed agent's session ran as, and where. */
export const setupSchema = z.object({
  agent: z.object({ id: text, name: text, version: count, model: text }).optional(),
  environment: z
    .object({
      id: text,
      name: text,
      networking: text.describe('`unrestricted`, `limited` or `self_hosted`; null if the environment was gone'),
      allowed_hosts: count.describe('How many; their names are content'),
      allow_mcp_servers: z.boolean().nullable(),
      allow_package_managers: z.boolean().nullable(),
    })
    .optional(),
})

const changedBySchema = z.object({
  type: z.string().describe('`session`, `api_key`, `user` or `service_account`; the set is open'),
  id: text,
})

export const changeSchema = z.object({
  kind: z
    .string()
    .describe('`memory`, `memory_store`, `vault`, `credential`, `agent`, `environment`, `session` or `deployment`'),
  resource_id: z.string(),
  action: z.string().describe('`created`, `modified`, `deleted`, `archived`, `redacted` and so on'),
  changed_by: changedBySchema.nullable(),
  parent_id: text.describe("A memory's store, or a credential's vault"),
  version_id: text.describe('The version of a memory or an agent that the change made or redacted'),
})

export const resourceChangeFacts = z.object({
  type: z.literal('resource_change'),
  ...outcome,
  ...changeSchema.shape,
  ...setupSchema.shape,
})

export const factsSchema = z.discriminatedUnion('type', [
  promptFacts,
  modelCallFacts,
  toolCallFacts,
  compactionFacts,
  fileUploadFacts,
  otherFacts,
  resourceChangeFacts,
])

export type ChangedBy = z.infer<typeof changedBySchema>
export type Setup = z.infer<typeof setupSchema>
export type Edits = z.infer<typeof editsSchema>
export type Thread = z.infer<typeof threadSchema>
export type Usage = z.infer<typeof usageSchema>
export type Facts = z.infer<typeof factsSchema>
export type RecordType = Facts['type']
export type FactsOf<Type extends RecordType> = Extract<Facts, { type: Type }>
export type Outcome = Pick<Facts, keyof typeof outcome>

export const RECORD_TYPES = [
  'prompt',
  'model_call',
  'tool_call',
  'compaction',
  'file_upload',
  'other',
  'resource_change',
] as const

const UNREPORTED = {
  prompt: { typed_by_user: null },
  model_call: { purpose: null },
  tool_call: { decided_by: null },
  compaction: {},
  file_upload: {},
  other: { routine: false },
  resource_change: {},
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
