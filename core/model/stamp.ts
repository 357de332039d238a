import type { User } from './user.ts'

/** What only the collector knows about a record. The sender cannot choose any of it. */
export interface Stamp {
  node: string
  /** The client's address, with IPv4-mapped forms written as IPv4. */
  address: string | null
  /** Absent when the record was sent with the shared token. */
  token?: TokenIdentity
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
