import { createPrivateKey, createPublicKey, sign, verify } from 'node:crypto'
import { sha256 } from './merkle.ts'

// C2SP signed notes with Ed25519, and the checkpoint format built on them.

const ED25519 = Buffer.from([1])
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')
const SPKI_PREFIX = Buffer.from('302a300506032b6570032100', 'hex')

export interface Signer {
  publicKey: Buffer
  /** `text` ends in a line feed. */
  sign(name: string, text: string): string
}

export function signerFrom(seed: Buffer): Signer {
  const key = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: 'der', type: 'pkcs8' })
  const publicKey = createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(SPKI_PREFIX.length)
  return {
    publicKey,
    sign(name, text) {
      const signature = Buffer.concat([keyId(name, publicKey), sign(null, Buffer.from(text), key)])
      return `${text}\n— ${name} ${signature.toString('base64')}\n`
    },
  }
}

function keyId(name: string, publicKey: Buffer): Buffer {
  return sha256(name, '\n', ED25519, publicKey).subarray(0, 4)
}

/** Formats a public key as a signed-note verifier key, which other tools for the format can read. */
export function verifierKey(name: string, publicKey: Buffer): string {
  return `${name}+${keyId(name, publicKey).toString('hex')}+${Buffer.concat([ED25519, publicKey]).toString('base64')}`
}

export function publicKeysIn(text: string): Buffer[] {
  return [...text.matchAll(/\+[\da-f]{8}\+(A[A-Za-z\d+/]{43})(?![A-Za-z\d+/])/g)].map(([, key = '']) =>
    Buffer.from(key, 'base64').subarray(1),
  )
}

export type Signature = 'valid' | 'invalid' | 'unknown_key'

export function openNote(note: string, publicKeys: readonly Buffer[]): { text: string; signature: Signature } {
  const end = note.lastIndexOf('\n\n') + 1
  const text = note.slice(0, end)
  const lines = [...note.slice(end).matchAll(/^— (\S+) ([A-Za-z\d+/=]+)$/gm)]
  for (const [, name = '', encoded = ''] of lines) {
    const bytes = Buffer.from(encoded, 'base64')
    const publicKey = publicKeys.find((candidate) => keyId(name, candidate).equals(bytes.subarray(0, 4)))
    if (!publicKey) continue
    const key = createPublicKey({ key: Buffer.concat([SPKI_PREFIX, publicKey]), format: 'der', type: 'spki' })
    return { text, signature: verify(null, Buffer.from(text), key, bytes.subarray(4)) ? 'valid' : 'invalid' }
  }
  return { text, signature: lines.length > 0 ? 'unknown_key' : 'invalid' }
}

export interface Checkpoint {
  origin: string
  size: number
  root: Buffer
  note: string
}

export function signCheckpoint(signer: Signer, origin: string, size: number, root: Buffer): Checkpoint {
  return { origin, size, root, note: signer.sign(origin, `${origin}\n${size}\n${root.toString('base64')}\n`) }
}

/**
 * Finds the checkpoints in a text, even if they are escaped as in a SIEM's JSON or CEF. Signatures are not checked
 * here.
 */
export function checkpointsIn(text: string): Checkpoint[] {
  const plain = text
    .replace(/\\+n|\r\n/g, '\n')
    .replace(/\\+u2014/g, '—')
    .replace(/\\+([=/])/g, '$1')
  const notes = plain.matchAll(/(agent-audit\/\w+)\n(\d{1,15})\n([A-Za-z\d+/]{43}=)\n\n— \S+ [A-Za-z\d+/]{91}=/g)
  return [...notes].map(([note, origin = '', size, root = '']) => ({
    origin,
    size: Number(size),
    root: Buffer.from(root, 'base64'),
    note: `${note}\n`,
  }))
}
