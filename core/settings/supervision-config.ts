import { z } from 'zod'
import { SEVERITIES } from '../model/event.ts'

export const supervisionConfig = z.strictObject({
  /** A finding of this severity or a higher one queues its session. */
  findings_from: z.enum(SEVERITIES).nullable().default(null),
  /** The share of the other sessions that is queued. */
  sample_percent: z.number().min(0).max(100).default(0),
})

export type SupervisionConfig = z.infer<typeof supervisionConfig>
