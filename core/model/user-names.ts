import type { User } from './user.ts'

/** The spellings under which a user can be looked up. */
export function userKeys({ id, email }: User): string[] {
  return [id, email].filter((key) => key !== null).map((key) => key.toLowerCase())
}

export function userLabel({ id, email, name }: User): string {
  return email ?? name ?? id ?? 'an unnamed user'
}
