import { readFileSync } from 'node:fs'
import { parse, YAMLParseError } from 'yaml'
import { z } from 'zod'
import { errorCode, PlainError } from '../errors.ts'

const configSchema = z.strictObject({
  /** Attributes of the customer's own that hold no content, such as `team.name`. */
  metadata_attributes: z.array(z.string().min(1)).default([]),
})

export type ConfigFile = z.infer<typeof configSchema>

export function readConfigFile(path: string | undefined): ConfigFile {
  const parsed = configSchema.safeParse((path && readYaml(path)) ?? {})
  if (parsed.success) return parsed.data
  const [issue] = parsed.error.issues
  const place = issue?.path.length ? ` at ${z.core.toDotPath(issue.path)}` : ''
  throw new PlainError(`The config file ${path} is wrong${place}: ${issue?.message}.`)
}

function readYaml(path: string): unknown {
  try {
    return parse(readFileSync(path, 'utf8'), { logLevel: 'error' })
  } catch (error) {
    // The parser's own message quotes the line, which may hold a secret.
    if (error instanceof YAMLParseError) {
      const cause = error.code.toLowerCase().replaceAll('_', ' ')
      throw new PlainError(`The config file ${path} is not valid YAML at line ${error.linePos?.[0].line} (${cause}).`)
    }
    throw new PlainError(`AUDIT_CONFIG names ${path}, which cannot be read (${errorCode(error) ?? 'not YAML'}).`)
  }
}
