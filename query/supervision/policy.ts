import { z } from 'zod'
import { type AdminEvent, SEVERITIES } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { readAdminEvents } from '../ledger/events.ts'
import { POLICY_ACTION } from '../sessions/queuing.ts'

export const policySchema = z
  .object({
    sequence: z.number(),
    since: z.string(),
    findings_from: z.enum(SEVERITIES).nullable(),
    sample_percent: z.number(),
  })
  .meta({ id: 'SupervisionPolicy' })
export type Policy = z.infer<typeof policySchema>

/** Every policy that the ledger has recorded, oldest first. Retention keeps these events for good. */
export async function readPolicies(database: Database): Promise<Policy[]> {
  return (await readAdminEvents(database, [POLICY_ACTION])).map(policyOf)
}

function policyOf({ sequence, recorded_at, details }: AdminEvent): Policy {
  return policySchema.parse({ ...details, sequence, since: recorded_at })
}
