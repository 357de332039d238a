import { z } from 'zod'
import { CASE_STATUSES, type Case } from './case.ts'

export const caseHeadSchema = z.object({
  id: z.string(),
  name: z.string(),
  status: z.enum(CASE_STATUSES),
  users: z.array(z.string()),
  from: z.string().nullable(),
  to: z.string().nullable().describe('Exclusive'),
  created_by: z.string().nullable(),
  created_at: z.string(),
})
export type CaseHead = z.infer<typeof caseHeadSchema>

export const caseListingSchema = caseHeadSchema.extend({ held: z.boolean() }).meta({ id: 'CaseListing' })
export type CaseListing = z.infer<typeof caseListingSchema>

export const caseSchema = caseListingSchema
  .extend({
    session_ids: z.array(z.string()).describe('Added by hand or from a search'),
    removed_session_ids: z.array(z.string()),
    sessions: z.number().describe('How many sessions the case has'),
    candidates: z.number().describe('In how many others one of its people is only a candidate'),
    warnings: z
      .array(z.string())
      .describe('One for each person whom nothing has named so far, or who shares an address with another account'),
  })
  .meta({ id: 'Case' })
export type CaseReply = z.infer<typeof caseSchema>

export function caseHead({ id, name, status, scope: { users, from, to }, createdBy, createdAt }: Case): CaseHead {
  return { id, name, status, users, from, to, created_by: createdBy, created_at: createdAt }
}
