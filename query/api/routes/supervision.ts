import { z } from 'zod'
import { DAY } from '../../../core/clock.ts'
import { readVerification } from '../../evidence/background-verification.ts'
import { readProgress } from '../../ledger/progress.ts'
import { Problem } from '../../problem.ts'
import { drawSchema, listDraws } from '../../supervision/draw.ts'
import { rangeOfPeriod } from '../../supervision/ledger-range.ts'
import { policySchema, readPolicies } from '../../supervision/policy.ts'
import {
  countWork,
  listQueue,
  newTurnSchema,
  queuedSessionSchema,
  queuingSchema,
  readNewTurns,
} from '../../supervision/queue.ts'
import { makeReport } from '../../supervision/report.ts'
import { htmlReport } from '../../supervision/report-html.ts'
import { supervisionReportSchema } from '../../supervision/report-schema.ts'
import { isCallersOwn } from '../access/own-sessions.ts'
import { type Api, type ApiParts, recordAccess, requireSummary } from '../api.ts'
import { asFile, fileSchema } from '../files.ts'
import { cursorKind, listSchema, pageOf, pageQuery } from '../paging.ts'
import { idParameter, timeParameter, timeZoneParameter } from '../parameters.ts'

const config = { scope: 'sessions:read' } as const
const queueCursor = cursorKind('queue', z.int())
const drawCursor = cursorKind('draws', z.int())
const place = z.coerce.number().int().min(0).optional()
const period = {
  from: timeParameter.optional().describe('By default, 30 days before `to`'),
  to: timeParameter.optional().describe('Exclusive; by default, now'),
}

const supervisionSchema = z.object({
  policy: policySchema.nullable(),
  waiting: z.number(),
  escalated: z.number(),
  open_findings: z.number(),
})
export type Supervision = z.infer<typeof supervisionSchema>

const sessionSupervisionSchema = z.object({
  waiting: z.boolean(),
  queuing: queuingSchema.nullable().describe('The last time that it was queued'),
  through: z.number().describe('Read this before the transcript, and send it with the review'),
  new_turns: z.array(newTurnSchema).describe('What came after the reading on which the last review rests'),
  own: z.boolean().describe("It is or may be the caller's own session, which they cannot clear"),
})
export type SessionSupervision = z.infer<typeof sessionSupervisionSchema>

export function supervisionRoutes(app: Api, parts: ApiParts): void {
  const { store, record, clock } = parts

  function periodOf(query: { from?: number; to?: number }): Record<'from' | 'to' | 'now', number> {
    const now = clock()
    const { to = now, from = to - 30 * DAY } = query
    if (from >= to) throw new Problem(400, 'The period must begin before it ends.')
    return { from, to, now }
  }

  app.get(
    '/api/v1/supervision',
    { config, schema: { summary: 'The policy in force, and how much waits', response: { 200: supervisionSchema } } },
    async (request) => {
      const [policies, work] = await Promise.all([readPolicies(store.reads), countWork(store.reads)])
      if (Object.values(work).some(Boolean))
        await recordAccess(record, request, { action: 'view_supervision', withContent: false })
      return { policy: policies.at(-1) ?? null, ...work }
    },
  )

  app.get(
    '/api/v1/supervision/queue',
    {
      config,
      schema: {
        summary: 'The sessions that wait for review, the longest waiting first',
        querystring: z.strictObject({
          ...pageQuery(100),
          after: place.describe('Only those after this `place`'),
          before: place.describe('Only those before this `place`, the nearest first'),
        }),
        response: { 200: listSchema(queuedSessionSchema) },
      },
    },
    async (request) => {
      const { cursor, limit, ...bounds } = request.query
      if (cursor) bounds[bounds.before === undefined ? 'after' : 'before'] = queueCursor.read(cursor)
      const queued = await listQueue(store.reads, bounds, limit + 1)
      const page = pageOf(
        queued,
        limit,
        (one) => one,
        (last) => queueCursor.write(last.place),
      )
      const details = { sessions: page.data.map(({ session_id }) => session_id) }
      if (queued.length > 0) await recordAccess(record, request, { action: 'list_queue', withContent: false, details })
      return page
    },
  )

  app.get(
    '/api/v1/sessions/:id/supervision',
    {
      config,
      schema: {
        summary: 'Whether a session waits for review, and what is new in it',
        params: idParameter,
        response: { 200: sessionSupervisionSchema },
      },
    },
    async (request) => {
      const summary = await requireSummary(parts, request.params.id)
      const { session_id: sessionId, queuing, last_sequence } = summary
      const [progress, new_turns, own] = await Promise.all([
        readProgress(store.reads),
        readNewTurns(store.reads, summary),
        isCallersOwn(store.reads, request.caller, [summary]),
      ])
      if (queuing || new_turns.length > 0)
        await recordAccess(record, request, { action: 'view_supervision', withContent: false, sessionId })
      return {
        waiting: queuing?.is_waiting ?? false,
        queuing: queuing ? { place: queuing.sequence, queued_at: queuing.at, reason: queuing.reason } : null,
        // A summary is saved before its batch is published, so it can be ahead of the transcript.
        through: Math.min(last_sequence, progress.sequence),
        new_turns,
        own,
      }
    },
  )

  app.get(
    '/api/v1/supervision/draws',
    {
      config,
      schema: {
        summary: "The draws of a period's sessions, from which the sample can be reproduced",
        querystring: z.strictObject({ ...pageQuery(100), ...period }),
        response: { 200: listSchema(drawSchema) },
      },
    },
    async (request) => {
      const { cursor, limit } = request.query
      const { from, to } = periodOf(request.query)
      const range = await rangeOfPeriod(store.reads, from, to)
      if (cursor) range.after = drawCursor.read(cursor)
      const draws = await listDraws(store.reads, range, limit + 1)
      await recordAccess(record, request, { action: 'list_draws', withContent: false, details: { from, to } })
      return pageOf(
        draws,
        limit,
        (one) => one,
        (last) => drawCursor.write(last.first_sequence),
      )
    },
  )

  app.get(
    '/api/v1/supervision/report',
    {
      config,
      schema: {
        summary: 'The supervision report for a period; it holds no content',
        querystring: z.strictObject({
          ...period,
          format: z.enum(['json', 'html']).default('json'),
          time_zone: timeZoneParameter.default('UTC').describe('For the times in the HTML file'),
        }),
        response: { 200: supervisionReportSchema.or(fileSchema) },
      },
    },
    async (request, reply) => {
      const { format, time_zone } = request.query
      const { from, to, now } = periodOf(request.query)
      const { last } = await readVerification(store.reads)
      const verification = last && {
        at: last.finished_at,
        ok: last.ok,
        checked: last.checked,
        faults: last.fault_count,
      }
      const report = await makeReport(store.reads, { from, to, now }, verification)
      await recordAccess(record, request, { action: 'view_report', withContent: false, details: { from, to, format } })
      if (format === 'json') return report
      const name = `supervision-${report.from.slice(0, 10)}-${report.to.slice(0, 10)}.html`
      return asFile(reply, name, 'text/html', htmlReport(report, time_zone))
    },
  )
}
