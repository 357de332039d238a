import type { FastifyRequest } from 'fastify'
import { z } from 'zod'
import type { Details } from '../../../core/model/event.ts'
import { CASE_ACTIONS, type Case } from '../../cases/case.ts'
import { withinCase } from '../../cases/members.ts'
import { requireCase } from '../../cases/repository.ts'
import { Problem } from '../../problem.ts'
import { conditionOf, readsContent } from '../../sessions/filter.ts'
import { readLoneTurns } from '../../sessions/lone-turns.ts'
import { requireScope } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import {
  changeCase,
  MAX_ADDED_SESSIONS,
  requireOpen,
  requireSessions,
  sessionChanges,
  sessionIdsParameter,
} from '../case-changes.ts'
import { idParameter } from '../parameters.ts'
import { listQuery, recordable } from './sessions.ts'

const config = { scope: 'review' } as const
const addedSchema = z.object({ added: z.number().describe('Not counting those that had been added before') })
export type AddedReply = z.infer<typeof addedSchema>

export function caseSessionRoutes(app: Api, parts: ApiParts): void {
  const { store, record } = parts

  async function add(request: FastifyRequest, found: Case, ids: string[], details?: Details): Promise<AddedReply> {
    const fresh = [...new Set(ids)].filter((id) => !found.added.has(id))
    if (found.added.size + fresh.length > MAX_ADDED_SESSIONS)
      throw new Problem(400, `At most ${MAX_ADDED_SESSIONS} sessions can be added to a case; narrow the search.`)
    await changeCase(parts, request, found.id, sessionChanges(CASE_ACTIONS.add, fresh, details))
    return { added: fresh.length }
  }

  app.post(
    '/api/v1/cases/:id/sessions',
    {
      config,
      schema: {
        summary: 'Add sessions to a case',
        params: idParameter,
        body: z.strictObject({ session_ids: sessionIdsParameter.min(1) }),
        response: { 201: addedSchema },
      },
    },
    async (request, reply) => {
      const found = requireOpen(await requireCase(store.reads, request.params.id))
      await requireSessions(store.reads, request.body.session_ids)
      return reply.code(201).send(await add(request, found, request.body.session_ids))
    },
  )

  app.post(
    '/api/v1/cases/:id/matches',
    {
      config,
      schema: {
        summary: 'Add every session that a search matches now; takes the filters of the list, and needs its scopes',
        params: idParameter,
        querystring: listQuery.omit({ cursor: true, limit: true, preview: true, format: true, mask: true }),
        response: { 201: addedSchema },
      },
    },
    async (request, reply) => {
      const withContent = readsContent(request.query)
      requireScope(request.caller, 'sessions:read')
      if (withContent) requireScope(request.caller, 'content:read')
      const found = requireOpen(await requireCase(store.reads, request.params.id))
      const { sql, parameters } = await conditionOf(store.reads, await withinCase(store.reads, request.query))
      const rows = await store.reads.query<{ session_id: string }>(
        `SELECT session_id FROM sessions FINAL WHERE ${sql} ORDER BY started_ms, session_id
         LIMIT ${MAX_ADDED_SESSIONS + 1} SETTINGS max_execution_time = 55`,
        parameters,
      )
      const details = { ...recordable(request.query), results: rows.length, case_id: found.id }
      await recordAccess(record, request, {
        action: withContent ? 'search_sessions' : 'list_sessions',
        withContent,
        details,
      })
      const ids = rows.map((row) => row.session_id)
      return reply.code(201).send(await add(request, found, ids, { from_search: true }))
    },
  )

  app.delete(
    '/api/v1/cases/:id/sessions/:session_id',
    {
      config,
      schema: {
        summary:
          'Take a session, or a turn that has none, out of a case, even if it fits its people and period; a hold goes on covering it',
        params: idParameter.extend({ session_id: z.string() }),
      },
    },
    async (request, reply) => {
      const { id, session_id } = request.params
      const found = requireOpen(await requireCase(store.reads, id))
      const isKnown = found.added.has(session_id) || (await readLoneTurns(store.reads, [session_id])).length > 0
      if (!isKnown) await requireSessions(store.reads, [session_id])
      if (!found.removed.has(session_id))
        await changeCase(parts, request, id, sessionChanges(CASE_ACTIONS.remove, [session_id]))
      return reply.code(204).send()
    },
  )
}
