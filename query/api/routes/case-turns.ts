import { z } from 'zod'
import { Members } from '../../cases/members.ts'
import { requireCase } from '../../cases/repository.ts'
import { type CaseTurn, caseTurn, caseTurnSchema } from '../../cases/schema.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { cursorKind, listSchema, pageOf, pageQuery } from '../paging.ts'
import { idParameter } from '../parameters.ts'

const turnCursor = cursorKind('case-turns', z.string())

export function caseTurnRoutes(app: Api, { store, record }: ApiParts): void {
  app.get(
    '/api/v1/cases/:id/turns',
    {
      config: { scope: 'sessions:read' },
      schema: {
        summary: "The turns of a case's people that have no session, in the order of their ids",
        params: idParameter,
        querystring: z.strictObject(pageQuery(100)),
        response: { 200: listSchema(caseTurnSchema) },
      },
    },
    async (request) => {
      const { cursor, limit } = request.query
      const found = await requireCase(store.reads, request.params.id)
      const members = await Members.read(store.reads, found)
      const turns: CaseTurn[] = []
      for await (const { summary, membership } of members.loneTurns(store.reads, cursor && turnCursor.read(cursor)))
        if (turns.push(caseTurn(summary, membership === 'candidate')) > limit) break
      const page = pageOf(
        turns,
        limit,
        (one) => one,
        (last) => turnCursor.write(last.turn_id),
      )
      const details = { case_id: found.id, results: page.data.length }
      if (turns.length > 0)
        await recordAccess(record, request, { action: 'list_case_turns', withContent: false, details })
      return page
    },
  )
}
