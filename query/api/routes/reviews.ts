import { z } from 'zod'
import { maskIf } from '../../findings/masking/masking.ts'
import { saveComment } from '../../sessions/comments.ts'
import {
  COMMENT_ACTION,
  historyItemSchema,
  REVIEW_ACTION,
  readHistory,
  reviewStatusSchema,
} from '../../sessions/reviews.ts'
import { mayReadContent } from '../access/caller.ts'
import { isCallersOwn, ownSessionProblem } from '../access/own-sessions.ts'
import { type Api, type ApiParts, recordAccess, recordChange, requireSummary } from '../api.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter, maskQuery, typedText } from '../parameters.ts'

const comment = typedText(10_000).describe('Treated as content')
const through = z
  .int()
  .min(0)
  .describe('The last ledger entry that the reviewer has read; by default, all that the session holds now')
const done = { 201: z.object({ review: reviewStatusSchema }) }

export function reviewRoutes(app: Api, parts: ApiParts): void {
  const { store, record, clock } = parts

  app.get(
    '/api/v1/sessions/:id/history',
    {
      config: { scope: 'sessions:read' },
      schema: {
        summary: 'Reviews, comments, assignments and erasures, oldest first',
        params: idParameter,
        querystring: z.object(maskQuery),
        response: { 200: listSchema(historyItemSchema) },
      },
    },
    async (request) => {
      const { session_id } = await requireSummary(parts, request.params.id)
      const history = await readHistory(
        store.reads,
        session_id,
        mayReadContent(request.caller),
        maskIf(request.query.mask),
      )
      const withContent = history.some((item) => item.comment?.text)
      if (history.length > 0)
        await recordAccess(record, request, { action: 'view_history', withContent, sessionId: session_id })
      return wholeList(history)
    },
  )

  app.post(
    '/api/v1/sessions/:id/reviews',
    {
      config: { scope: 'review' },
      schema: {
        summary: 'Clear, escalate or reopen a session',
        params: idParameter,
        body: z.strictObject({ status: reviewStatusSchema, comment: comment.optional(), through: through.optional() }),
        response: done,
      },
    },
    async (request, reply) => {
      const summary = await requireSummary(parts, request.params.id)
      const { session_id: sessionId, last_sequence } = summary
      const { status, comment } = request.body
      const undoesEscalation = status === 'unreviewed' && summary.review === 'escalated'
      if ((status === 'cleared' || undoesEscalation) && (await isCallersOwn(store.reads, request.caller, [summary])))
        throw ownSessionProblem(undoesEscalation ? 'undo the escalation of' : 'clear')
      // Nobody can have read what has yet to arrive.
      const through = Math.min(request.body.through ?? last_sequence, last_sequence)
      const comment_id = comment ? await saveComment(store.writes, sessionId, comment, clock()) : null
      await recordChange(record, request, {
        action: REVIEW_ACTION,
        sessionId,
        details: { status, comment_id, through },
      })
      return reply.code(201).send({ review: status })
    },
  )

  app.post(
    '/api/v1/sessions/:id/comments',
    {
      config: { scope: 'review' },
      schema: {
        summary: 'Comment on a session',
        params: idParameter,
        body: z.strictObject({ comment }),
        response: done,
      },
    },
    async (request, reply) => {
      const { session_id: sessionId, review } = await requireSummary(parts, request.params.id)
      const comment_id = await saveComment(store.writes, sessionId, request.body.comment, clock())
      await recordChange(record, request, { action: COMMENT_ACTION, sessionId, details: { comment_id } })
      return reply.code(201).send({ review })
    },
  )
}
