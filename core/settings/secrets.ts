import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { writeFileDurably } from '../durable-file.ts'
import { errorCode, PlainError } from '../errors.ts'
import type { Settings } from './environment.ts'

const FILES = {
  ingestToken: 'ingest-token',
  adminToken: 'admin-token',
  secret: 'secret',
  previousSecrets: 'previous-secrets',
} as const

export type SecretName = 'ingestToken' | 'adminToken' | 'secret'
export type Secrets = Record<SecretName, string> & {
  /** Retired secrets. They sign no new tokens, but the tokens that they signed stay valid. */
  previousSecrets: string[]
}

export function secretPath(dataDir: string, name: keyof typeof FILES): string {
  return join(dataDir, 'secrets', FILES[name])
}

export function readSecretFile(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim() || undefined
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined
    throw new PlainError(`The secret in ${path} cannot be read (${errorCode(error)}).`)
  }
}

/** The secret from the environment, or else the one generated earlier. Undefined if there is neither. */
export function findSecret({ dataDir, givenSecrets }: Settings, name: SecretName): string | undefined {
  return givenSecrets[name] ?? readSecretFile(secretPath(dataDir, name))
}

async function generate({ dataDir }: Settings, name: SecretName): Promise<string> {
  const generated = randomBytes(32).toString('base64url')
  await writeFileDurably(secretPath(dataDir, name), `${generated}\n`)
  return generated
}

function rotatedOut({ dataDir }: Settings): string[] {
  return readSecretFile(secretPath(dataDir, 'previousSecrets'))?.split('\n') ?? []
}

export async function ensureSecrets(settings: Settings): Promise<Secrets> {
  const ensure = async (name: SecretName): Promise<string> => findSecret(settings, name) ?? generate(settings, name)
  return {
    ingestToken: await ensure('ingestToken'),
    adminToken: await ensure('adminToken'),
    secret: await ensure('secret'),
    previousSecrets: [...settings.previousSecrets, ...rotatedOut(settings)],
  }
}

/** Replaces the generated secret. The old one is saved first, so that a crash cannot lose it. */
export async function rotateSecret(settings: Settings): Promise<void> {
  if (settings.givenSecrets.secret) {
    throw new PlainError('AUDIT_SECRET is set; give it a new value and add the old one to AUDIT_PREVIOUS_SECRETS.')
  }
  const current = findSecret(settings, 'secret')
  if (!current) throw new PlainError(`There is no secret in ${settings.dataDir}; check AUDIT_DATA_DIR.`)
  const previous = [...rotatedOut(settings), current]
  await writeFileDurably(secretPath(settings.dataDir, 'previousSecrets'), `${previous.join('\n')}\n`)
  await generate(settings, 'secret')
}
