import { z } from 'zod'
import { verdictOf } from '../../../core/model/attribution.ts'
import { SEVERITIES } from '../../../core/model/event.ts'
import { maskIf } from '../../findings/masking/masking.ts'
import {
  DECISION_ACTIONS,
  findingSchema,
  findingStatusSchema,
  listFindings,
  placeOf,
} from '../../findings/repository.ts'
import { Problem } from '../../problem.ts'
import { readTurnSessions } from '../../records/stored-records.ts'
import { saveComment } from '../../sessions/comments.ts'
import { readSummaries } from '../../sessions/repository.ts'
import { mayReadContent } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess, recordChange } from '../api.ts'
import { cursorKind, listSchema, pageOf, pageQuery } from '../paging.ts'
import { idParameter, maskQuery, typedText } from '../parameters.ts'

const findingCursor = cursorKind('findings', z.tuple([z.int(), z.int()]))

const findingQuery = z.strictObject({
  ...pageQuery(100),
  ...maskQuery,
  session_id: z.string().optional(),
  status: findingStatusSchema.optional(),
  severity: z.enum(SEVERITIES).optional(),
  rule: z.string().optional(),
})

export function findingRoutes(app: Api, { store, record, clock }: ApiParts): void {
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

  app.post(
    '/api/v1/findings/:id/decisions',
    {
      config: { scope: 'review' },
      schema: {
        summary: 'Resolve, dismiss or reopen a finding',
        params: idParameter,
        body: z.strictObject({ status: findingStatusSchema, note: typedText(10_000).describe('Treated as content') }),
        response: { 201: findingSchema },
      },
    },
    async (request, reply) => {
      const [finding] = await listFindings(store.reads, { id: request.params.id || '-' }, 1)
      if (!finding) throw new Problem(404, 'There is no finding with this id.')
      const { status, note } = request.body
      const turn = finding.turn_id ?? finding.id
      const sessionId = finding.session_id ?? (await readTurnSessions(store.reads, [turn])).get(turn)
      const comment_id = await saveComment(store.writes, sessionId ?? turn, note, clock())
      await recordChange(record, request, {
        action: DECISION_ACTIONS[status],
        sessionId,
        turnId: sessionId ? undefined : turn,
        details: { finding_id: finding.id, rule: finding.rule, comment_id },
        isTheChange: true,
      })
      return reply.code(201).send({ ...finding, status, note })
    },
  )
}
