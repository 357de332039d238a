import type { User } from '../model/user.ts'
import { asName } from '../sources/values.ts'

/**
 * The user's details from a validated token. The claim names are Entra's; other OpenID providers use the same names for
 * the claims that they support.
 */
export interface SignedIn {
  user: User
  upn: string | null
  uti: string | null
  sid: string | null
  /** Null when the user is in too many groups for the token to list them. */
  groups: string[] | null
  roles: string[]
}

export function readClaims(claims: Record<string, unknown>): SignedIn {
  const text = (value: unknown): string | null => (typeof value === 'string' ? asName(value.toWellFormed()) : null)
  const texts = (value: unknown): string[] => [value].flat().filter((item) => typeof item === 'string')
  const upn = (text(claims.upn) ?? text(claims.preferred_username) ?? text(claims.unique_name))?.toLowerCase() ?? null
  const overflowed = Boolean(claims.hasgroups) || Object.keys(claims._claim_names ?? {}).includes('groups')
  return {
    user: {
      id: text(claims.oid)?.toLowerCase() ?? null,
      email: text(claims.email)?.toLowerCase() ?? upn,
      name: text(claims.name),
    },
    upn,
    uti: text(claims.uti),
    sid: text(claims.sid),
    groups: overflowed ? null : texts(claims.groups),
    roles: texts(claims.roles),
  }
}

/**
 * Whether any wanted name is among those held. Ids, names and addresses from the config file match case-insensitively.
 */
export function holdsAny(wanted: string[], held: (string | null)[]): boolean {
  return wanted.some((name) => held.some((other) => other?.toLowerCase() === name.toLowerCase()))
}
