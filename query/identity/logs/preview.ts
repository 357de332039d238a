import { z } from 'zod'
import { rfc3339 } from '../../../core/clock.ts'
import { userSchema } from '../../../core/model/user.ts'
import type { Sighting } from '../identity-log.ts'

export const PREVIEW_ROWS = 20

export const previewRowSchema = z.object({
  line: z.number(),
  time: z.string(),
  user: userSchema,
  address: z.string().nullable(),
  surface: z.string().nullable(),
  session_id: z.string().nullable(),
  bootstrap_id: z.string().nullable(),
  request_ids: z.array(z.string()),
})

export type PreviewRow = z.infer<typeof previewRowSchema>

/** A row as a dry run shows it. */
export function previewRow(line: number, sighting: Sighting): PreviewRow {
  const { time, identity, address, surface, session_id, bootstrap_id, request_ids } = sighting
  const user = { id: identity.id, email: identity.email, name: identity.name }
  return { line, time: rfc3339(time), user, address, surface, session_id, bootstrap_id, request_ids }
}
