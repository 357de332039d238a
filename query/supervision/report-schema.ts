import { z } from 'zod'
import { SEVERITIES } from '../../core/model/event.ts'
import { QUEUE_REASONS } from '../sessions/queuing.ts'
import { policySchema } from './policy.ts'

const number = z.number()
const actor = { name: z.string(), kind: z.string(), id: z.string() }
const reviews = z.object({
  cleared: number,
  escalated: number,
  from_queue: number.describe('The reviews that took a session off the queue, to which the waits refer'),
  median_wait_seconds: number.nullable(),
  longest_wait_seconds: number.nullable(),
})

export const supervisionReportSchema = z
  .object({
    from: z.string(),
    to: z.string(),
    made_at: z.string(),
    ledger: z.object({
      id: z.string(),
      after: number,
      through: number,
      partly_expired: z.boolean().describe('Retention has removed entries that the report would count'),
    }),
    policies: z.array(policySchema).describe('Those in force during the period, oldest first'),
    sessions: number.describe('Sessions first received in the period, except those with only housekeeping'),
    turns_without_session: number.describe(
      'Turns first received in the period that no session had taken in by its end',
    ),
    queued: z.array(z.object({ reason: z.enum(QUEUE_REASONS), count: number, reviewed: number })),
    reviews,
    reviewers: z.array(reviews.extend(actor)),
    waiting: z
      .object({ count: number, from_earlier: number, oldest_queued_at: z.string().nullable() })
      .describe('At the end of the period'),
    findings: z
      .array(
        z.object({
          rule: z.string(),
          severity: z.enum(SEVERITIES),
          raised: number,
          open: number,
          resolved: number,
          dismissed: number,
        }),
      )
      .describe('Raised in the period, with their status at its end'),
    finding_decisions: z.array(z.object({ ...actor, resolved: number, dismissed: number, reopened: number })),
    verification: z
      .object({ at: z.string(), ok: z.boolean(), checked: number, faults: number })
      .nullable()
      .describe('The latest when the report was made'),
  })
  .meta({ id: 'SupervisionReport' })
export type SupervisionReport = z.infer<typeof supervisionReportSchema>
