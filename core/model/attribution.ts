import { z } from 'zod'
import { userSchema } from './user.ts'

/** Ordered from the strongest evidence to none. `conflict` means that there is verified evidence for two people. */
export const LEVELS = [
  'verified',
  'assigned',
  'conflict',
  'linked',
  'asserted',
  'inferred',
  'ambiguous',
  'none',
] as const

export const levelSchema = z.enum(LEVELS)
export type Level = z.infer<typeof levelSchema>

/** An attribution without its evidence and candidates, which is the form that events carry. */
export const verdictSchema = z.object({ level: levelSchema, user: userSchema.nullable() })
export type Verdict = z.infer<typeof verdictSchema>

const evidenceSchema = z.object({
  level: levelSchema.describe('What this piece alone would support'),
  user: userSchema.nullable(),
  description: z.string(),
  disagrees: z.boolean().describe('It points to someone other than the user that stronger evidence names'),
})
export type Evidence = z.infer<typeof evidenceSchema>

export const attributionSchema = verdictSchema
  .extend({ candidates: z.array(z.object({ user: userSchema })), evidence: z.array(evidenceSchema) })
  .meta({ id: 'Attribution' })
export type Attribution = z.infer<typeof attributionSchema>

export const NOBODY: Verdict = { level: 'none', user: null }

export function verdictOf({ level, user }: Verdict): Verdict {
  return { level, user }
}

/** Whether `later` says what `earlier` said. Learning an id or an address that was unknown is no change of verdict. */
export function isSameVerdict(earlier: Verdict, later: Verdict): boolean {
  const isKept = (field: 'id' | 'email'): boolean =>
    !earlier.user?.[field] || earlier.user[field].toLowerCase() === later.user?.[field]?.toLowerCase()
  return earlier.level === later.level && isKept('id') && isKept('email')
}
