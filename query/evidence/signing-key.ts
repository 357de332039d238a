import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { writeFileDurably } from '../../core/durable-file.ts'
import { PlainError } from '../../core/errors.ts'
import type { Settings } from '../../core/settings/environment.ts'
import { readSecretFile } from '../../core/settings/secrets.ts'
import { sha256 } from './merkle.ts'
import { publicKeysIn, type Signer, signerFrom, verifierKey } from './signed-note.ts'

// Keys and the last checkpoint are kept outside ClickHouse, so that someone who can write to the database cannot also
// sign their changes.

const keyPath = ({ dataDir }: Settings): string => join(dataDir, 'secrets', 'signing-key')
const trustedKeysPath = ({ dataDir }: Pick<Settings, 'dataDir'>): string => join(dataDir, 'trusted-keys')
export const lastCheckpointPath = ({ dataDir }: Pick<Settings, 'dataDir'>): string => join(dataDir, 'last-checkpoint')

export const originOf = (ledgerId: string): string => `agent-audit/${ledgerId}`

const newSecret = (): string => `${randomBytes(32).toString('base64url')}\n`

/** The key is read on every call, so that rotating it needs no restart. */
export function readSigner(settings: Settings): Signer {
  const secret = settings.signingKey ?? readSecretFile(keyPath(settings))
  if (!secret) throw new PlainError(`There is no signing key in ${settings.dataDir}; check AUDIT_DATA_DIR.`)
  return signerFrom(sha256(secret))
}

/** Every key that this node has signed with, and those listed in AUDIT_TRUSTED_KEYS. */
export function readTrustedKeys(settings: Settings): Buffer[] {
  const keys = publicKeysIn(`${readSecretFile(trustedKeysPath(settings))}\n${settings.trustedKeys}`)
  return keys.filter((key, index) => keys.findIndex((other) => other.equals(key)) === index)
}

async function trustOwnKey(settings: Settings): Promise<void> {
  const listed = readSecretFile(trustedKeysPath(settings)) ?? ''
  const own = verifierKey('agent-audit', readSigner(settings).publicKey)
  if (!listed.includes(own)) await writeFileDurably(trustedKeysPath(settings), `${`${listed}\n${own}`.trim()}\n`)
}

export async function ensureSigningKey(settings: Settings): Promise<void> {
  if (settings.trustedKeys && publicKeysIn(settings.trustedKeys).length === 0) {
    throw new PlainError('AUDIT_TRUSTED_KEYS must list keys as "agent-audit signing-key" prints them.')
  }
  if (!settings.signingKey && !readSecretFile(keyPath(settings))) await writeFileDurably(keyPath(settings), newSecret())
  await trustOwnKey(settings)
}

/** The old private key is gone afterwards; its public half stays trusted. */
export async function rotateSigningKey(settings: Settings): Promise<void> {
  if (settings.signingKey) throw new PlainError('AUDIT_SIGNING_KEY is set; give it a new value and restart.')
  await trustOwnKey(settings)
  await writeFileDurably(keyPath(settings), newSecret())
  await trustOwnKey(settings)
}
