import { resolve } from 'node:path'
import ipaddr from 'ipaddr.js'
import { z } from 'zod'
import { PlainError } from '../errors.ts'
import { type ConfigFile, type Environment, type Reader, readConfigFile } from './config-file.ts'

const MIB = 1024 * 1024

function wholeNumber(min: number, max: number): z.ZodType<number, string> {
  const message = `must be a whole number from ${min} to ${max}`
  return z.string().regex(/^\d+$/, message).transform(Number).pipe(z.number().min(min, message).max(max, message))
}

function list(item: z.ZodType<string, string>): z.ZodType<string[], string> {
  const split = (text: string): string[] => text.split(',').flatMap((part) => part.trim() || [])
  return z.string().transform(split).pipe(z.array(item))
}

const httpUrl = z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' })
const baseUrl = httpUrl.transform((url) => url.replace(/\/+$/, ''))

const origin = z
  .string()
  .refine((text) => /^https?:\/\/[^/*?#@\s]+\/?$/i.test(text) && URL.canParse(text), {
    error: 'must list origins such as https://pivot.claude.ai, with no path or wildcard',
    abort: true,
  })
  .transform((text) => new URL(text).origin)

const addressOrRange = z
  .string()
  .refine(
    (text) => /[.:]/.test(text) && (ipaddr.isValid(text) || ipaddr.isValidCIDR(text)),
    'must list addresses or ranges such as 10.0.0.0/8',
  )

// The ingest token goes into the add-in's `key=value,key=value` header setting, so it must avoid the characters that
// are special to that setting's parser.
const token = z.string().regex(/^[!-~]+$/, 'must be printable ASCII without spaces')
const ingestToken = token.regex(/^[^,;%]+$/, 'must not contain a comma, a semicolon or a percent sign')

const pemFile = z
  .string()
  .refine((text) => !text.includes('-----BEGIN'), 'must be the path of a PEM file, not its text')
  .transform((path) => resolve(path))

const variables = z.object({
  AUDIT_DATA_DIR: z.string().default('./data'),
  AUDIT_HOST: z.string().default('127.0.0.1'),
  AUDIT_COLLECTOR_PORT: wholeNumber(0, 65535).default(4318),
  AUDIT_QUERY_PORT: wholeNumber(0, 65535).default(4380),
  AUDIT_PUBLIC_URL: baseUrl.optional(),
  AUDIT_QUERY_URL: baseUrl.optional(),
  AUDIT_TLS_CERT: pemFile.optional(),
  AUDIT_TLS_KEY: pemFile.optional(),
  AUDIT_INGEST_TOKEN: ingestToken.optional(),
  AUDIT_ADMIN_TOKEN: token.optional(),
  AUDIT_METRICS_TOKEN: token.optional(),
  AUDIT_SECRET: z.string().optional(),
  AUDIT_PREVIOUS_SECRETS: list(z.string()).default([]),
  AUDIT_SIGNING_KEY: z.string().min(32, 'must be at least 32 random characters').optional(),
  AUDIT_TRUSTED_KEYS: z.string().default(''),
  AUDIT_ENTRA_TENANT_ID: z
    .string()
    .toLowerCase()
    .regex(/^(?!(common|organizations|consumers)$)[\w-]+$/, "must be the tenant's id, which is a GUID and not a name")
    .optional(),
  AUDIT_ENTRA_JWKS_URL: httpUrl.optional(),
  AUDIT_HTTPS_PROXY: httpUrl.optional(),
  AUDIT_CLICKHOUSE_URL: httpUrl
    .refine(
      (url) => !URL.canParse(url) || /^\/(\w+\/?)?$/.test(new URL(url).pathname),
      'must end in a database name of letters, digits and underscores',
    )
    .optional(),
  AUDIT_CLICKHOUSE_CLUSTER: z
    .string()
    .regex(/^[\w-]+$/, 'must be a name from remote_servers')
    .optional(),
  AUDIT_CLICKHOUSE_NODES: list(httpUrl).default([]),
  AUDIT_USER_RECORDS_PER_SECOND: wholeNumber(1, 1_000_000).default(100),
  AUDIT_ALLOWED_ORIGINS: list(origin).default(['https://pivot.claude.ai']),
  AUDIT_TRUST_PROXY: list(addressOrRange).default([]),
  AUDIT_JOURNAL_MAX_MB: wholeNumber(1, 10_000_000).default(4096),
  AUDIT_LOG_LEVEL: z
    .enum(['debug', 'info', 'warn', 'error', 'silent'], 'must be debug, info, warn, error or silent')
    .default('info'),
  AUDIT_CONFIG: z.string().optional(),
})

/**
 * A ClickHouse cluster. If `nodes` is not empty, the cluster has no Keeper: nothing is replicated, and statements for
 * the whole cluster are sent to each node in turn.
 */
export interface Cluster {
  name: string
  nodes: string[]
}

export interface Settings {
  dataDir: string
  host: string
  collectorPort: number
  queryPort: number
  /** The URL at which the add-in reaches the collector. When unset, only this machine is given an address. */
  publicUrl: string | undefined
  /** The URL at which people and commands reach the query service. When unset, the listening address is used. */
  queryUrl: string | undefined
  /** The paths of the certificate chain and its key. With both, the services speak HTTPS. */
  tlsCert: string | undefined
  tlsKey: string | undefined
  /** The secrets set in the environment. Any that is unset is generated once and kept in the data directory. */
  givenSecrets: { ingestToken?: string; adminToken?: string; secret?: string }
  previousSecrets: string[]
  /** Never given to a collector. */
  signingKey: string | undefined
  trustedKeys: string
  metricsToken: string | undefined
  entraTenantId: string | undefined
  entraJwksUrl: string | undefined
  /** For requests to Entra and other services on the internet. */
  httpsProxy: string | undefined
  clickhouseUrl: string | undefined
  cluster: Cluster | undefined
  userRecordsPerSecond: number
  allowedOrigins: string[]
  trustProxy: string[]
  journalMaxBytes: number
  logLevel: string
  config: ConfigFile
}

export function readSettings(environment: Environment, reader: Reader = 'all'): Settings {
  const given = Object.entries(environment).flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : []))
  const parsed = variables.safeParse(Object.fromEntries(given))
  if (!parsed.success) {
    const [issue] = parsed.error.issues
    throw new PlainError(`${String(issue?.path[0])} ${issue?.message}.`)
  }
  const env = parsed.data
  if (
    env.AUDIT_INGEST_TOKEN &&
    [env.AUDIT_ADMIN_TOKEN, env.AUDIT_SECRET, ...env.AUDIT_PREVIOUS_SECRETS].includes(env.AUDIT_INGEST_TOKEN)
  ) {
    throw new PlainError('AUDIT_INGEST_TOKEN must differ from the other secrets, because every employee can read it.')
  }
  if (env.AUDIT_CLICKHOUSE_CLUSTER ? !env.AUDIT_CLICKHOUSE_URL : env.AUDIT_CLICKHOUSE_NODES.length > 0) {
    throw new PlainError('AUDIT_CLICKHOUSE_NODES needs AUDIT_CLICKHOUSE_CLUSTER, which needs AUDIT_CLICKHOUSE_URL.')
  }
  // A command needs only the certificate, by which it recognises the service.
  if (reader !== 'command' && Boolean(env.AUDIT_TLS_CERT) !== Boolean(env.AUDIT_TLS_KEY)) {
    throw new PlainError('AUDIT_TLS_CERT and AUDIT_TLS_KEY must be set together.')
  }
  return {
    dataDir: resolve(env.AUDIT_DATA_DIR),
    host: env.AUDIT_HOST,
    collectorPort: env.AUDIT_COLLECTOR_PORT,
    queryPort: env.AUDIT_QUERY_PORT,
    publicUrl: env.AUDIT_PUBLIC_URL,
    queryUrl: env.AUDIT_QUERY_URL,
    tlsCert: env.AUDIT_TLS_CERT,
    tlsKey: env.AUDIT_TLS_KEY,
    givenSecrets: { ingestToken: env.AUDIT_INGEST_TOKEN, adminToken: env.AUDIT_ADMIN_TOKEN, secret: env.AUDIT_SECRET },
    previousSecrets: env.AUDIT_PREVIOUS_SECRETS,
    signingKey: reader === 'collector' ? undefined : env.AUDIT_SIGNING_KEY,
    trustedKeys: env.AUDIT_TRUSTED_KEYS,
    metricsToken: env.AUDIT_METRICS_TOKEN,
    entraTenantId: env.AUDIT_ENTRA_TENANT_ID,
    entraJwksUrl: env.AUDIT_ENTRA_JWKS_URL,
    httpsProxy: env.AUDIT_HTTPS_PROXY,
    clickhouseUrl: env.AUDIT_CLICKHOUSE_URL,
    cluster: env.AUDIT_CLICKHOUSE_CLUSTER
      ? { name: env.AUDIT_CLICKHOUSE_CLUSTER, nodes: env.AUDIT_CLICKHOUSE_NODES }
      : undefined,
    userRecordsPerSecond: env.AUDIT_USER_RECORDS_PER_SECOND,
    allowedOrigins: env.AUDIT_ALLOWED_ORIGINS,
    trustProxy: env.AUDIT_TRUST_PROXY,
    journalMaxBytes: env.AUDIT_JOURNAL_MAX_MB * MIB,
    logLevel: env.AUDIT_LOG_LEVEL,
    config: readConfigFile(env.AUDIT_CONFIG, environment, reader),
  }
}
