import { z } from 'zod'

export const userSchema = z
  .object({ id: z.string().nullable(), email: z.string().nullable(), name: z.string().nullable() })
  .meta({ id: 'User' })

export type User = z.infer<typeof userSchema>

/** The spellings under which a user can be looked up. */
export function userKeys({ id, email }: User): string[] {
  return [id, email].filter((key) => key !== null).map((key) => key.toLowerCase())
}

export function userLabel({ id, email, name }: User): string {
  return email ?? name ?? id ?? 'an unnamed user'
}
