import { z } from 'zod'
import { CLEAR_TEXT_ERROR, isEncryptedOrAllowed, outboundName, outboundSecret, outboundUrl } from './outbound-config.ts'

/** What the collector needs of a connector. It never gets the API key. */
const webhookSide = {
  name: outboundName,
  type: z.literal('managed-agents'),
  webhook_secret: z
    .string()
    .regex(/^whsec_[A-Za-z0-9+/]+={0,2}$/, 'must be the signing secret as the Console shows it, starting with whsec_')
    .optional(),
  /** For a key that reaches several workspaces. */
  workspace_id: z
    .string()
    .regex(/^[\w-]+$/)
    .optional(),
}

const connector = z
  .strictObject({
    ...webhookSide,
    api_key: outboundSecret,
    every_seconds: z.number().min(1).max(86_400).default(60),
    /** The organisation's agents share a limit of 1,200 reads a minute with us. */
    requests_per_minute: z.number().min(10).max(1_000_000).default(300),
    user_metadata_key: z.string().min(1).optional(),
    url: outboundUrl.default('https://api.anthropic.com'),
    proxy: outboundUrl.optional(),
    ca: z.string().optional(),
    allow_http: z.boolean().default(false),
  })
  .refine(isEncryptedOrAllowed, { error: CLEAR_TEXT_ERROR })

const hasDistinctNames = (connectors: { name: string }[]): boolean =>
  new Set(connectors.map(({ name }) => name)).size === connectors.length
const SAME_NAME = 'two connectors have the same name'

export const connectorsConfig = z.array(connector).refine(hasDistinctNames, SAME_NAME)
export const webhooksConfig = z.array(z.object(webhookSide)).refine(hasDistinctNames, SAME_NAME)

export type ConnectorConfig = z.infer<typeof connector>
export type WebhookConfig = z.infer<typeof webhooksConfig>[number]
