import { z } from 'zod'
import { VALUE_SEPARATOR } from '../../core/model/split.ts'
import { parseIsoTime } from '../../core/times.ts'

export const timeParameter = z.string().transform((text, context) => {
  const time = parseIsoTime(text)
  if (time === undefined) context.addIssue('must be a date or an RFC 3339 time, such as 2026-01-31T09:00:00Z')
  return time ?? z.NEVER
})

export const timeZoneParameter = z.string().transform((timeZone, context) => {
  try {
    if (/^[a-z]/i.test(timeZone)) return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone
  } catch {}
  context.addIssue('must be a zone such as Europe/Berlin')
  return z.NEVER
})

export const flagParameter = z.stringbool({ error: 'must be true or false' })

/** Every route that gives content takes this. */
export const maskQuery = {
  mask: flagParameter.default(false).describe('Replaces the secrets and account numbers in content with placeholders'),
}

/** Forms and pollers send an unset parameter as an empty one. */
export function dropEmptyParameters(query: unknown): void {
  const parameters = query as Record<string, unknown>
  for (const name of Object.keys(parameters)) if (parameters[name] === '') delete parameters[name]
}

/** Something that a person types, such as a reason. */
export const typedText = (max: number): z.ZodString => z.string().trim().min(1).max(max)

const MAX_TERMS = 10
export const searchTermParameter = z
  .string()
  .max(1000)
  .refine((text) => !text.includes(VALUE_SEPARATOR), 'must not hold the character U+001F')

export const searchTermsParameter = searchTermParameter
  .or(z.array(searchTermParameter).max(MAX_TERMS))
  .transform((given) => [given].flat().filter(Boolean))

export const idParameter = z.object({ id: z.string() })

/** Takes `a,b` as well as the parameter given twice. */
export function listParameter<Item>(item: z.ZodType<Item, string>): z.ZodType<Item[]> {
  const given = z.union([z.string(), z.array(z.string())])
  return given.transform((texts) => [texts].flat().flatMap((text) => text.split(/\s*,\s*/))).pipe(z.array(item))
}

export const reasonParameter = typedText(1000).describe(
  'Goes into the ledger and the feed, so it should quote no content',
)
