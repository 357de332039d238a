import { readFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { parse, YAMLParseError } from 'yaml'
import { z } from 'zod'
import { errorCode, PlainError } from '../errors.ts'
import { decodeBytes } from '../text/decode.ts'
import { bootstrapConfig, entraConfig } from './bootstrap-config.ts'
import { connectorsConfig, type WebhookConfig, webhooksConfig } from './connectors-config.ts'
import { detectionsConfig, retentionConfig } from './evidence-config.ts'
import { signInConfig } from './sign-in-config.ts'
import { sinksConfig } from './sinks-config.ts'
import { supervisionConfig } from './supervision-config.ts'

export type Environment = Record<string, string | undefined>

/** Which process reads the settings: both services, one of them, or a CLI command that only talks to them. */
export type Reader = 'all' | 'collector' | 'query' | 'command'

const configSchema = z.strictObject({
  /** The customer's own attributes that hold no content, such as `team.name`. */
  metadata_attributes: z.array(z.string().min(1)).default([]),
  entra: entraConfig.prefault({}),
  bootstrap: bootstrapConfig.prefault({}),
  sign_in: signInConfig.prefault({}),
  retention: retentionConfig.prefault({}),
  detections: detectionsConfig.prefault({}),
  supervision: supervisionConfig.prefault({}),
  sinks: sinksConfig.default([]),
  connectors: connectorsConfig.default([]),
})

/**
 * Sections that only one service reads. The other service skips them, so that both can share one file without needing
 * each other's secrets.
 */
const READ_ONLY_BY: Record<string, Reader> = { bootstrap: 'collector', sinks: 'query', sign_in: 'query' }
/** Both services read `connectors`, but each only its own secret. */
const CONNECTOR_KEYS_READ_ONLY_BY: Record<string, Reader> = {
  api_key: 'query',
  proxy: 'query',
  webhook_secret: 'collector',
}

export type ConfigFile = z.infer<typeof configSchema> & {
  /** Relative paths in the file are resolved from this directory. */
  directory: string
  /** The connectors as the collector knows them. */
  webhooks: WebhookConfig[]
}

export function readConfigFile(path: string | undefined, environment: Environment, reader: Reader): ConfigFile {
  const directory = resolve(dirname(path ?? '.'))
  const wrong = (place: PropertyKey[], fault: string | undefined): PlainError =>
    new PlainError(`The config file ${path} is wrong${place.length ? ` at ${z.core.toDotPath(place)}` : ''}: ${fault}.`)

  function lookUp(kind: string, name: string, place: PropertyKey[]): string {
    try {
      const value = kind === 'env' ? environment[name] : decodeBytes(readFileSync(resolve(directory, name))).text.trim()
      if (value) return value
    } catch (error) {
      throw wrong(place, `the file ${name} cannot be read (${errorCode(error)})`)
    }
    throw wrong(place, `${name} is ${kind === 'env' ? 'not set' : 'empty'}`)
  }

  function expand(value: unknown, place: PropertyKey[]): unknown {
    if (typeof value === 'string') {
      return value.replace(/\$\{(env|file):([^}]+)\}/g, (_all, kind: string, name: string) => lookUp(kind, name, place))
    }
    if (Array.isArray(value)) return value.map((item, index) => expand(item, [...place, index]))
    if (typeof value !== 'object' || value === null) return value
    // YAML reads a bare {{template}} as a map whose key is a map.
    if (Object.keys(value).some((key) => key.startsWith('{'))) throw wrong(place, 'put quotes around a {{template}}')
    const readers = place.length === 0 ? READ_ONLY_BY : place[0] === 'connectors' ? CONNECTOR_KEYS_READ_ONLY_BY : {}
    const isRead = ([key, member]: [string, unknown]): boolean =>
      (place.length > 0 || member !== null) &&
      (reader === 'all' || !Object.hasOwn(readers, key) || readers[key] === reader)
    const members = Object.entries(value).filter(isRead)
    return Object.fromEntries(members.map(([key, member]) => [key, expand(member, [...place, key])]))
  }

  function checked<Schema extends z.ZodType>(schema: Schema, value: unknown): z.infer<Schema> {
    const parsed = schema.safeParse(value)
    if (parsed.success) return parsed.data
    throw wrong(parsed.error.issues[0]?.path ?? [], parsed.error.issues[0]?.message)
  }

  const given = expand((path && reader !== 'command' ? readYaml(path) : null) ?? {}, [])
  if (reader === 'collector') {
    const { connectors, ...config } = checked(configSchema.extend({ connectors: webhooksConfig.default([]) }), given)
    return { ...config, connectors: [], webhooks: connectors, directory }
  }
  const config = checked(configSchema, given)
  return { ...config, webhooks: config.connectors, directory }
}

function readYaml(path: string): unknown {
  try {
    const { text, candidates } = decodeBytes(readFileSync(path))
    const settings: unknown = parse(text.replace(/\r\n?/g, '\n'), { logLevel: 'error' })
    // A keyword that is misread would never match, and nothing would show it. A misread comment does no harm.
    if (!candidates || !/[^ -~]/.test(JSON.stringify(settings))) return settings
    throw new PlainError(
      `The config file ${path} is not UTF-8, and may be ${candidates.join(' or ')}; save it as UTF-8.`,
    )
  } catch (error) {
    if (error instanceof PlainError) throw error
    // The parser's own message quotes the line, which may hold a secret.
    if (error instanceof YAMLParseError) {
      const cause = error.code.toLowerCase().replaceAll('_', ' ')
      throw new PlainError(`The config file ${path} is not valid YAML at line ${error.linePos?.[0].line} (${cause}).`)
    }
    throw new PlainError(`AUDIT_CONFIG names ${path}, which cannot be read (${errorCode(error) ?? 'not YAML'}).`)
  }
}

/** A file that the config names, such as a skill or a certificate. */
export function readNamedFile({ directory }: Pick<ConfigFile, 'directory'>, path: string): Buffer {
  try {
    return readFileSync(resolve(directory, path))
  } catch (error) {
    throw new PlainError(`The config file names ${path}, which cannot be read (${errorCode(error)}).`)
  }
}
