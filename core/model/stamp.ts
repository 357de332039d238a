import type { User } from './user.ts'

/** What only the collector knows about a record. The sender cannot choose any of it. */
export interface Stamp {
  node: string
  /** The client's address, with IPv4-mapped forms written as IPv4. */
  address: string | null
  /** Absent when the record was sent with the shared token. */
  token?: TokenIdentity
  /** Present when the record was read from a service, or came in its signed webhook. No ingest token was involved. */
  connector?: { type: 'managed-agents'; name: string; channel: 'poll' | 'webhook' }
}

/** What a per-user ingest token proves. */
export interface TokenIdentity {
  user: User
  /** The bootstrap call that issued it. */
  bootstrap_id: string
  issued_at: string
  /** The token's signature is valid, but the token is older than the configured lifetime. */
  stale?: true
}

/** The kinds of credential that a record can come with, from the weakest to the strongest. */
export const TOKEN_KINDS = ['revoked', 'shared', 'stale', 'user', 'connector'] as const
export type TokenKind = (typeof TOKEN_KINDS)[number]

/** The kind as the collector saw it. A revocation can lower it later. */
export function tokenKindOf({ token, connector }: Stamp): TokenKind {
  if (connector) return 'connector'
  if (!token) return 'shared'
  return token.stale ? 'stale' : 'user'
}

/** Whether the record came with a credential that proves who sent it. */
export function isProven({ token }: { token: TokenKind }): boolean {
  return token === 'user' || token === 'stale'
}

/** In a session, only the records of the highest standing decide its text, steps and times. */
export function standingOf(record: { token: TokenKind }): number {
  return record.token === 'connector' ? 2 : Number(isProven(record))
}

export function weakestToken(records: readonly { token: TokenKind }[]): TokenKind {
  return TOKEN_KINDS.find((kind) => records.some(({ token }) => token === kind)) ?? 'shared'
}
