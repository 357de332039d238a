import { z } from 'zod'
import { attributionSchema } from '../../core/model/attribution.ts'
import { contentSchema, contentStatusSchema } from '../../core/model/content.ts'
import {
  changeSchema,
  compactionFacts,
  fileUploadFacts,
  modelCallFacts,
  otherFacts,
  promptFacts,
  setupSchema,
  toolCallFacts,
  usageSchema,
} from '../../core/model/facts.ts'
import { TOKEN_KINDS } from '../../core/model/stamp.ts'
import { reviewStatusSchema } from '../sessions/reviews.ts'

const content = contentSchema.nullable()
const attributes = z.record(z.string(), z.unknown())

const common = {
  id: z.string(),
  started_at: z.string(),
  ended_at: z.string(),
  event_ids: z.array(z.string()).describe("The feed's events for this step's records"),
  token: z.enum(TOKEN_KINDS).describe('The kind of ingest token that sent it; for several records, the weakest'),
  foreign: z
    .boolean()
    .describe("It did not come with the token of the session's verified user, or from the session's connector"),
  content_status: contentStatusSchema,
  error_message: content,
  events: z.array(z.object({ name: z.string(), time: z.string().nullable(), attributes })),
  attributes: attributes.describe('What was sent and has no field of its own'),
}

const promptVariant = promptFacts.extend({
  ...common,
  prompt: content,
  document_url: z.string().nullable(),
  mcp_servers: content,
  rubric: contentSchema.optional(),
})
const modelCall = modelCallFacts.extend({ ...common, response: content })
const toolCall = toolCallFacts.extend({ ...common, input: content, output: content })
const compaction = compactionFacts.extend(common)
const fileUpload = fileUploadFacts.extend({ ...common, filename: z.string().nullable() })
const other = otherFacts.extend({
  ...common,
  change: changeSchema.optional().describe('The step is a `resource_change`, such as a memory that the session wrote'),
  path: contentSchema.optional(),
  text: contentSchema.optional().describe("A message, a grader's explanation, or what the change left"),
})

const variantSchema = z
  .discriminatedUnion('type', [promptVariant, modelCall, toolCall, compaction, fileUpload, other])
  .meta({ id: 'Version' })
const conflicts = {
  conflicts: z.array(variantSchema).describe('Later records with the same ids but different content'),
}

const stepSchema = z
  .discriminatedUnion('type', [
    modelCall.extend(conflicts),
    toolCall.extend(conflicts),
    compaction.extend(conflicts),
    fileUpload.extend(conflicts),
    other.extend(conflicts),
  ])
  .meta({ id: 'Step' })

const turnSchema = promptVariant
  .omit({ type: true })
  .extend({
    ...conflicts,
    complete: z.boolean().describe('False while the record of the prompt is missing'),
    usage: usageSchema,
    cost_usd: z.number().nullable(),
    steps: z.array(stepSchema),
  })
  .meta({ id: 'Turn' })

export const transcriptSchema = z
  .object({
    session_id: z.string(),
    source: z.string(),
    started_at: z.string(),
    ended_at: z.string(),
    attribution: attributionSchema,
    review: reviewStatusSchema,
    ...setupSchema.shape,
    usage: usageSchema.describe('Token usage of the whole session, not only this page'),
    cost_usd: z.number().nullable().describe('As the sender reports it'),
    turn_count: z.number(),
    turns: z.array(turnSchema),
    next_cursor: z.string().nullable(),
  })
  .meta({ id: 'Transcript' })

export type StepVariant = z.infer<typeof variantSchema>
export type Step = z.infer<typeof stepSchema>
export type Turn = z.infer<typeof turnSchema>
export type Transcript = z.infer<typeof transcriptSchema>
export type TranscriptHead = Omit<Transcript, 'turns' | 'next_cursor'>
