import { z } from 'zod'

export const DEFAULT_CLIENT_ID = 'c2995f31-11e7-4882-b7a7-ef9def0a0266'
export const MAX_SKILLS = 200

const names = z.array(z.string().min(1)).min(1)

export const entraConfig = z
  .strictObject({
    cloud: z.enum(['commercial', 'us-gov-high', 'us-gov-dod', 'china']).default('commercial'),
    /** The manifest's `graph_client_id`. */
    client_id: z.guid().toLowerCase().default(DEFAULT_CLIENT_ID),
    /** If the manifest sets `entra_scope`, the add-in sends an access token, which must have all of these scopes. */
    scopes: names.optional(),
    /** `audiences` and `issuers` override the values that are derived from the settings above. */
    audiences: names.optional(),
    issuers: names.optional(),
    /** Other apps whose sign-ins count as the add-in's in an identity log. */
    sign_in_app_ids: z.array(z.guid().toLowerCase()).default([]),
  })
  .refine(({ cloud, client_id }) => cloud === 'commercial' || client_id !== DEFAULT_CLIENT_ID, {
    error: 'a sovereign cloud needs the client_id of your own Entra app',
  })

const skill = z
  .looseObject({
    name: z.string().min(1),
    file: z.string().optional(),
    content: z.base64().optional(),
    url: z.string().optional(),
  })
  .refine(({ file, content, url }) => [file, content, url].filter(Boolean).length === 1, {
    error: 'a skill needs exactly one of file, content and url',
  })

/** The add-in skips a statement that it cannot read, so a misspelt `deny` must fail here. */
const statement = z.looseObject({
  effect: z.enum(['allow', 'deny']),
  action: z.union([z.string().min(1), names]),
  resource: z
    .looseObject({ type: z.string().min(1), identifiers: z.array(z.looseObject({ type: z.string() })).optional() })
    .optional(),
})

/** A list that comes from a file or a variable arrives as JSON text. */
function parseIfText(value: unknown): unknown {
  try {
    return typeof value === 'string' ? JSON.parse(value) : value
  } catch {
    return value
  }
}

const ours = z.never({ error: 'the endpoint sets this itself' }).optional()

/**
 * Unknown keys are passed through, because new versions of the add-in add settings. Null removes the value that an
 * earlier rule set.
 */
const addInSettings = z.looseObject({
  mcp_servers: z.array(z.looseObject({ url: z.string().min(1) })).nullish(),
  skills: z.array(skill).max(MAX_SKILLS).nullish(),
  disabled_features: z.array(z.string()).nullish(),
  access_policies: z.preprocess(parseIfText, z.array(statement).nullable()).optional(),
  inference_headers: z.record(z.string(), z.string()).nullish(),
  otlp_headers: z
    .string()
    .refine((headers) => !/(^|,)\s*authorization\s*=/i.test(headers), 'the endpoint sets Authorization itself')
    .nullish(),
  otlp_endpoint: ours,
  bootstrap_expires_at: z.never({ error: 'use expires_in_minutes' }).optional(),
  // The add-in calls again five minutes before its settings expire, so a lifetime close to five minutes would make it
  // call constantly.
  expires_in_minutes: z.int().min(10).nullish(),
})

const rule = z.strictObject({
  when: z
    .strictObject({
      users: names.optional(),
      groups: names.optional(),
      roles: names.optional(),
      apps: z.array(z.enum(['word', 'excel', 'powerpoint', 'outlook'])).optional(),
    })
    .default({}),
  set: addInSettings,
})

export const bootstrapConfig = z.strictObject({
  allow_anonymous: z.boolean().default(false),
  /** An ingest token older than this still works, but its records are marked as stale. */
  token_lifetime_days: z.number().positive().default(30),
  rules: z.array(rule).default([]),
})

export type EntraConfig = z.infer<typeof entraConfig>
export type Statement = z.infer<typeof statement>
export type AddInSettings = z.infer<typeof addInSettings>
export type Rule = z.infer<typeof rule>
