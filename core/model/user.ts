import { z } from 'zod'

export const userSchema = z
  .object({ id: z.string().nullable(), email: z.string().nullable(), name: z.string().nullable() })
  .meta({ id: 'User' })

export type User = z.infer<typeof userSchema>
