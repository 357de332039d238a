import { z } from 'zod'
import { levelSchema } from '../../core/model/attribution.ts'

const item = z.object({
  session_id: z.string().describe('For a turn that has no session, the id of the turn'),
  started_at: z.string(),
  level: levelSchema,
  records: z.number(),
})

export const personErasureSchema = z
  .object({
    user: z.string(),
    dry_run: z.boolean(),
    erased: z.array(item).describe('In a dry run, what would be erased'),
    records: z.number().describe('How many stored records those sessions have'),
    already_erased: z.number().describe('How many of their sessions had no content left'),
    left: z.array(
      item.extend({
        reason: z.enum(['held', 'candidate', 'other_user']),
        hold_ids: z.array(z.string()),
        description: z.string(),
      }),
    ),
    never_erased: z.array(z.string()).describe('What no erasure removes'),
    warning: z
      .string()
      .nullable()
      .describe('Set if no session names this person, or another account shares their address'),
  })
  .meta({ id: 'PersonErasure' })
export type PersonErasure = z.infer<typeof personErasureSchema>
export type LeftReason = PersonErasure['left'][number]['reason']

export const WHY_LEFT: Record<LeftReason, string> = {
  held: 'A hold covers it.',
  candidate: "This person is only a candidate, so it may be somebody else's.",
  other_user: 'Some evidence names this person, but stronger evidence names somebody else.',
}

export const NEVER_ERASED = [
  'The record of who did what and when, with names, network addresses and the lengths of texts. It goes when metadata expires.',
  'Identity logs and sign-ins, which also go when metadata expires, and the list of which ids are one person, which stays.',
  'The events of this erasure, which name the person and stay for good.',
  "What other people's sessions, the notes of cases, and memories written outside their sessions say about them. Erase those one by one.",
  'Copies in backups, bundles, exports, set-aside files and your SIEM.',
]
