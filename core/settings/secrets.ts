import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { writeFileDurably } from '../durable-file.ts'
import { errorCode, PlainError } from '../errors.ts'
import type { Settings } from './environment.ts'

const FILES = { ingestToken: 'ingest-token', adminToken: 'admin-token', secret: 'secret' } as const

export type SecretName = keyof typeof FILES
export type Secrets = Record<SecretName, string>

export function secretPath(dataDir: string, name: SecretName): string {
  return join(dataDir, 'secrets', FILES[name])
}

/** The secret as set in the environment or generated earlier, if either. */
export function findSecret({ dataDir, givenSecrets }: Settings, name: SecretName): string | undefined {
  const path = secretPath(dataDir, name)
  try {
    return givenSecrets[name] ?? (readFileSync(path, 'utf8').trim() || undefined)
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined
    throw new PlainError(`The secret in ${path} cannot be read (${errorCode(error)}).`)
  }
}

export async function ensureSecrets(settings: Settings): Promise<Secrets> {
  async function ensure(name: SecretName): Promise<string> {
    const existing = findSecret(settings, name)
    if (existing) return existing
    const generated = randomBytes(32).toString('base64url')
    await writeFileDurably(secretPath(settings.dataDir, name), `${generated}\n`)
    return generated
  }
  return {
    ingestToken: await ensure('ingestToken'),
    adminToken: await ensure('adminToken'),
    secret: await ensure('secret'),
  }
}
