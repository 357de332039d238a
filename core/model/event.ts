import { z } from 'zod'
import { verdictSchema } from './attribution.ts'
import { factsSchema, RECORD_TYPES, resourceChangeFacts } from './facts.ts'
import { TOKEN_KINDS } from './stamp.ts'
import { userSchema } from './user.ts'

const text = z.string().nullable()
const details = z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null(), z.array(z.string())]))

export const SEVERITIES = ['low', 'medium', 'high', 'critical'] as const
export type Severity = (typeof SEVERITIES)[number]

/** Who used the query service. */
const actorSchema = z
  .object({
    kind: z.enum(['admin_token', 'api_key', 'user', 'sink']),
    id: text,
    name: z.string(),
    user: userSchema.nullable(),
    address: text,
  })
  .meta({ id: 'Actor' })

const bootstrapCallSchema = z.object({
  type: z.literal('bootstrap'),
  outcome: z.enum(['accepted', 'anonymous', 'refused', 'unavailable']),
  reason: text,
  user: userSchema.nullable(),
  upn: text,
  uti: text.describe("The Entra token's id"),
  sid: text.describe("Entra's session id"),
  client_address: text,
  app: text,
  app_version: text,
  groups_overflowed: z.boolean(),
  calls: z.number().describe('More than 1 where the event stands for calls that came too fast to record singly'),
})

/** The events that agent-audit records about its own activity. They hold no content. */
const ownFactsSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('access'),
    action: z.string(),
    actor: actorSchema,
    with_content: z.boolean(),
    masked: z.boolean().optional().describe('Whether the content was masked; absent if there was none'),
    details,
  }),
  z.object({ type: z.literal('admin'), action: z.string(), actor: actorSchema.nullable(), details }),
  bootstrapCallSchema,
  z.object({ type: z.literal('attribution_changed'), previous: verdictSchema }),
  z.object({
    type: z.literal('finding'),
    rule: z.string(),
    severity: z.enum(SEVERITIES),
    title: z.string(),
    description: z.string().describe('Never repeats what the rule found'),
    event_id: text.describe('The event that raised it'),
  }),
  z.object({
    type: z.literal('redaction'),
    action: z.enum(['erase_content', 'expire_content', 'expire_metadata']),
    actor: actorSchema.nullable(),
    reason: text,
    details,
  }),
  z.object({
    type: z.literal('checkpoint'),
    tree_size: z.number(),
    root_hash: z.string(),
    checkpoint: z.string().describe('The signed note, in the C2SP format'),
  }),
])

const envelopeSchema = z.object({
  id: z.string(),
  sequence: z.number(),
  time: z.string().describe("When it happened; for a record, by the sender's clock"),
  received_at: z.string(),
  recorded_at: z.string().describe('When it was numbered; never decreases'),
  source: z.string(),
  session_id: text,
  turn_id: text,
  step_id: text,
  attribution: verdictSchema,
})

const provenanceSchema = z.object({
  client_address: text,
  token: z.enum(TOKEN_KINDS).describe('The kind of ingest token that sent the record'),
  connector: z
    .object({ name: z.string(), channel: z.enum(['poll', 'webhook']) })
    .optional()
    .describe('The connector that read the record, or whose webhook brought it'),
  repeats: text.describe('The earlier event for the same step; count only the events where this is null'),
  step_outcome: z
    .enum(['success', 'failure', 'rejected'])
    .nullish()
    .describe("How the step ended, on the first of its events to tell; count a step's outcome only here"),
  conflicts_with: text.describe('The earlier event with the same ids and other content'),
  labels: z.record(z.string(), z.unknown()).nullable().describe('Attributes listed in `metadata_attributes`'),
})

export const eventSchema = z
  .union([envelopeSchema.extend(provenanceSchema.shape).and(factsSchema), envelopeSchema.and(ownFactsSchema)])
  .meta({ id: 'Event' })

export const changeEventSchema = envelopeSchema.extend(provenanceSchema.shape).extend(resourceChangeFacts.shape)

export type Actor = z.infer<typeof actorSchema>
export type BootstrapCall = z.infer<typeof bootstrapCallSchema>
export type Details = z.infer<typeof details>
export type Envelope = z.infer<typeof envelopeSchema>
export type OwnFacts = z.infer<typeof ownFactsSchema>
export type RecordEvent = Envelope & z.infer<typeof provenanceSchema> & z.infer<typeof factsSchema>
export type OwnEvent = Envelope & OwnFacts
export type AdminEvent = Extract<OwnEvent, { type: 'admin' }>
export type AuditEvent = RecordEvent | OwnEvent
export type EventType = AuditEvent['type']

/** One of agent-audit's own events, before the sequencer has numbered it. */
export type OwnEventDraft = OwnFacts & Partial<Pick<Envelope, 'session_id' | 'turn_id' | 'step_id' | 'attribution'>>

export const EVENT_TYPES: readonly EventType[] = [
  ...RECORD_TYPES,
  ...ownFactsSchema.options.map(({ shape }) => shape.type.value),
]

export const OWN_SOURCE = 'agent-audit'

export function isRecordEvent(event: AuditEvent): event is RecordEvent {
  return (RECORD_TYPES as readonly string[]).includes(event.type)
}
