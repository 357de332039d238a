import { z } from 'zod'
import { rfc3339 } from '../../core/clock.ts'
import { attributionSchema } from '../../core/model/attribution.ts'
import type { SessionSummary } from '../sessions/summary.ts'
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

export const caseTurnSchema = z
  .object({
    turn_id: z.string().describe('Opens its transcript, as the id of a session does'),
    source: z.string(),
    started_at: z.string(),
    attribution: attributionSchema,
    candidate: z.boolean().describe("It may be somebody else's"),
  })
  .meta({ id: 'CaseTurn' })
export type CaseTurn = z.infer<typeof caseTurnSchema>

export function caseTurn({ session_id, source, started, attribution }: SessionSummary, candidate: boolean): CaseTurn {
  return { turn_id: session_id, source, started_at: rfc3339(started), attribution, candidate }
}

export function caseHead({ id, name, status, scope: { users, from, to }, createdBy, createdAt }: Case): CaseHead {
  return { id, name, status, users, from, to, created_by: createdBy, created_at: createdAt }
}
