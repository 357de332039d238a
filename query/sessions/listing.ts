import { z } from 'zod'
import { rfc3339 } from '../../core/clock.ts'
import { attributionSchema } from '../../core/model/attribution.ts'
import { usageSchema } from '../../core/model/facts.ts'
import { userLabel } from '../../core/model/user-names.ts'
import { csvFile } from '../csv.ts'
import { reviewStatusSchema } from './reviews.ts'
import { type SessionSummary, shownTotals } from './summary.ts'
import { costInDollars, stepCount } from './totals.ts'

const tally = z.object({ name: z.string(), count: z.number() })

export const sessionListingSchema = z
  .object({
    session_id: z.string(),
    source: z.string(),
    started_at: z.string(),
    ended_at: z.string(),
    last_received_at: z.string(),
    surfaces: z.array(z.string()),
    attribution: attributionSchema,
    review: reviewStatusSchema,
    usage: usageSchema,
    cost_usd: z.number().nullable(),
    prompts: z.number(),
    model_calls: z.number(),
    tool_calls: z.number(),
    uploads: z.number(),
    failures: z.number().describe('Prompts and steps that failed'),
    conflicts: z.number(),
    uncounted_steps: z
      .number()
      .describe(
        "Prompts and steps sent with a weaker credential than the session's own. The other totals leave them out.",
      ),
    models: z.array(tally.extend({ usage: usageSchema })),
    tools: z.array(tally),
    approvals: z.array(tally),
  })
  .meta({ id: 'Session' })

export type SessionListing = z.infer<typeof sessionListingSchema>

export function sessionListing(summary: SessionSummary): SessionListing {
  const { session_id, source, surfaces, attribution } = summary
  const totals = shownTotals(summary)
  const { usage, counts, models, tools, approvals } = totals
  return {
    session_id,
    source,
    started_at: rfc3339(summary.started),
    ended_at: rfc3339(summary.ended),
    last_received_at: rfc3339(summary.last_received),
    surfaces,
    attribution,
    review: summary.review,
    usage,
    cost_usd: costInDollars(totals),
    prompts: counts.prompt,
    model_calls: counts.model_call,
    tool_calls: counts.tool_call,
    uploads: counts.file_upload,
    failures: counts.failures,
    conflicts: summary.counts.conflicts,
    uncounted_steps: Math.max(0, stepCount(summary) - stepCount(totals)),
    models,
    tools,
    approvals,
  }
}

export function csvListing(pages: AsyncIterable<SessionSummary[]>): AsyncGenerator<string> {
  const names = (tallies: { name: string }[]): string => tallies.map(({ name }) => name).join(' ')
  return csvFile<SessionSummary>(
    {
      session_id: ({ session_id }) => session_id,
      started_at: ({ started }) => rfc3339(started),
      ended_at: ({ ended }) => rfc3339(ended),
      source: ({ source }) => source,
      surfaces: ({ surfaces }) => surfaces.join(' '),
      attribution: ({ attribution }) => attribution.level,
      user_id: ({ attribution }) => attribution.user?.id,
      user_email: ({ attribution }) => attribution.user?.email,
      user_name: ({ attribution }) => attribution.user?.name,
      candidates: ({ attribution }) => attribution.candidates.map(({ user }) => userLabel(user)).join(' '),
      review: ({ review }) => review,
      prompts: (summary) => shownTotals(summary).counts.prompt,
      tool_calls: (summary) => shownTotals(summary).counts.tool_call,
      failures: (summary) => shownTotals(summary).counts.failures,
      input_tokens: (summary) => shownTotals(summary).usage.input,
      output_tokens: (summary) => shownTotals(summary).usage.output,
      cost_usd: (summary) => costInDollars(shownTotals(summary)),
      models: (summary) => names(shownTotals(summary).models),
      tools: (summary) => names(shownTotals(summary).tools),
    },
    pages,
    ['session_id'],
  )
}
