import { z } from 'zod'
import { verdictOf } from '../../../core/model/attribution.ts'
import { SEVERITIES } from '../../../core/model/event.ts'
import { maskIf } from '../../findings/masking/masking.ts'
import { findingSchema, findingStatusSchema, listFindings, placeOf } from '../../findings/repository.ts'
import { readSummaries } from '../../sessions/repository.ts'
import { mayReadContent } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { cursorKind, listSchema, pageOf, pageQuery } from '../paging.ts'
import { maskQuery } from '../parameters.ts'

const findingCursor = cursorKind('findings', z.tuple([z.int(), z.int()]))

const findingQuery = z.strictObject({
  ...pageQuery(100),
  ...maskQuery,
  session_id: z.string().optional(),
  status: findingStatusSchema.optional(),
  severity: z.enum(SEVERITIES).optional(),
  rule: z.string().optional(),
})

export function findingRoutes(app: Api, { store, record }: ApiParts): void {
  app.get(
    '/api/v1/findings',
    {
      config: { scope: 'sessions:read' },
      schema: {
        summary: 'List findings, the most severe first',
        querystring: findingQuery,
        response: { 200: listSchema(findingSchema) },
      },
    },
    async (request) => {
      const { cursor, limit, session_id, mask, ...filter } = request.query
      const session = session_id
        ? ((await readSummaries(store.reads, [session_id])).get(session_id) ?? {
            session_id,
            adopted_turns: [session_id],
          })
        : undefined
      const findings = await listFindings(
        store.reads,
        { ...filter, session, withNotes: mayReadContent(request.caller), mask: maskIf(mask) },
        limit + 1,
        cursor ? findingCursor.read(cursor) : undefined,
      )
      const sessions = await readSummaries(
        store.reads,
        findings.flatMap((finding) => finding.session_id ?? []),
      )
      if (findings.length > 0)
        await recordAccess(record, request, {
          action: 'list_findings',
          withContent: findings.some(({ note }) => note),
          sessionId: session_id,
          details: filter,
        })
      // A finding's event keeps the attribution from when it was raised. The list shows the session's current one.
      const current = (finding: (typeof findings)[number]): typeof finding => ({
        ...finding,
        session_id: finding.session_id ?? session_id ?? null,
        attribution: verdictOf(sessions.get(finding.session_id ?? '')?.attribution ?? finding.attribution),
      })
      return pageOf(findings, limit, current, (last) => findingCursor.write(placeOf(last)))
    },
  )
}
