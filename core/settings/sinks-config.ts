import { z } from 'zod'
import { EVENT_TYPES } from '../model/event.ts'
import {
  CLEAR_TEXT_ERROR,
  isEncryptedOrAllowed,
  outboundName,
  outboundSecret as secret,
  outboundUrl as url,
} from './outbound-config.ts'

export const FORMAT_NAMES = ['native', 'ocsf', 'ecs', 'cef', 'sentinel'] as const
export type FormatName = (typeof FORMAT_NAMES)[number]

const format = z.enum(FORMAT_NAMES)

/** `maxBytes` is the most that the receiver is documented to take in one request. */
function common(maxBytes: number) {
  return {
    name: outboundName,
    content: z.literal([true, false, 'masked'], 'must be true, false or masked').default(false),
    types: z.array(z.enum(EVENT_TYPES)).min(1).optional(),
    max_events: z.int().min(1).max(5000).default(1000),
    max_bytes: z.int().min(10_000).max(maxBytes).default(maxBytes),
    timeout_seconds: z.number().positive().max(600).default(30),
    /** A PEM file of the authorities to trust instead of the system's. */
    ca: z.string().optional(),
  }
}

const overHttp = { url, proxy: url.optional(), allow_http: z.boolean().default(false) }

const splunk = z.strictObject({
  type: z.literal('splunk'),
  ...common(900_000),
  ...overHttp,
  format: format.default('native'),
  token: secret,
  index: z.string().optional(),
  acknowledge: z.boolean().default(false),
  acknowledge_timeout_seconds: z.number().positive().default(300),
})

const sentinel = z.strictObject({
  type: z.literal('sentinel'),
  ...common(990_000),
  ...overHttp,
  rule_id: z.string().regex(/^[\w-]+$/, "must be the data collection rule's immutable id"),
  stream: z
    .string()
    .regex(/^[\w-]+$/)
    .default('Custom-AgentAudit'),
  tenant_id: z.string().regex(/^[\w.-]+$/),
  client_id: z.string(),
  client_secret: z.string(),
  authority: url.default('https://login.microsoftonline.com'),
  audience: url.default('https://monitor.azure.com'),
})

const elasticsearch = z.strictObject({
  type: z.enum(['elasticsearch', 'opensearch']),
  ...common(5_000_000),
  ...overHttp,
  index: z
    .string()
    .regex(/^[a-z\d][\w.-]*$/)
    .default('logs-agent_audit.events-default'),
  api_key: secret.optional(),
  username: z.string().optional(),
  password: z.string().optional(),
})

const syslog = z.strictObject({
  type: z.literal('syslog'),
  ...common(1_000_000),
  format: format.default('cef'),
  host: z.string().min(1),
  port: z.int().min(1).max(65_535).default(6514),
  tls: z.boolean().default(true),
  /** The client certificate and its key, as PEM files, for a receiver that requires mutual TLS. */
  cert: z.string().optional(),
  key: z.string().optional(),
  framing: z.enum(['length', 'newline']).default('length'),
  facility: z.int().min(0).max(23).default(13),
})

const otlp = z.strictObject({
  type: z.literal('otlp'),
  ...common(3_000_000),
  ...overHttp,
  format: format.default('native'),
  encoding: z.enum(['protobuf', 'json']).default('protobuf'),
  headers: z.record(z.string().regex(/^[\w-]+$/), secret).default({}),
})

const sink = z
  .discriminatedUnion('type', [splunk, sentinel, elasticsearch, syslog, otlp])
  .refine((sink) => !('url' in sink) || isEncryptedOrAllowed(sink), { error: CLEAR_TEXT_ERROR })

export const sinksConfig = z
  .array(sink)
  .refine((sinks) => new Set(sinks.map(({ name }) => name)).size === sinks.length, 'two sinks have the same name')

export type SinkConfig = z.infer<typeof sink>
export type SinkConfigOf<Type> = SinkConfig & { type: Type }
