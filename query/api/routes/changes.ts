import { z } from 'zod'
import { contentSchema, contentStatusSchema } from '../../../core/model/content.ts'
import { changeEventSchema } from '../../../core/model/event.ts'
import { type ListedChange, readChanges } from '../../feed/changes.ts'
import { hasContent } from '../../feed/feed.ts'
import { maskIf } from '../../findings/masking/masking.ts'
import { requireScope } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { cursorKind, listSchema, pageQuery } from '../paging.ts'
import { maskQuery, searchTermsParameter, timeParameter } from '../parameters.ts'

/** An access event names at most this many sessions and resources. */
const NAMED = 100

const changeCursor = cursorKind('changes', z.tuple([z.string().regex(/^\d{1,20}$/), z.int().min(0)]))

const changesQuery = z.strictObject({
  ...pageQuery(100),
  ...maskQuery,
  kind: z.string().optional(),
  resource_id: z.string().optional(),
  parent_id: z.string().optional().describe("A store's memories, or a vault's credentials"),
  session_id: z.string().optional().describe('The changes that this session made'),
  action: z.string().optional(),
  from: timeParameter.optional().describe('Changes made at or after this time'),
  to: timeParameter.optional().describe('Changes made before this time'),
  q: searchTermsParameter
    .optional()
    .describe('Any part of the path or the text; needs content:read. Repeat it to require several.'),
})

const listedChangeSchema = changeEventSchema
  .extend({
    content: z
      .object({
        status: contentStatusSchema,
        path: contentSchema.nullable(),
        text: contentSchema.nullable(),
        attributes: z.record(z.string(), z.unknown()),
      })
      .optional(),
  })
  .meta({ id: 'Change' }) as z.ZodType<ListedChange>

export function changeRoutes(app: Api, { store, record }: ApiParts): void {
  app.get(
    '/api/v1/changes',
    {
      config: { scope: 'sessions:read' },
      schema: {
        summary: 'List or search changes to memories, vaults and other resources, newest first',
        querystring: changesQuery,
        response: { 200: listSchema(listedChangeSchema) },
      },
    },
    async (request) => {
      const { cursor, limit, mask, ...filter } = request.query
      const { q, ...recordable } = filter
      if (q) requireScope(request.caller, 'content:read')
      const { changes, next } = await readChanges(store.reads, {
        filter,
        limit,
        after: cursor ? changeCursor.read(cursor) : undefined,
        mayReadContent: request.caller.scopes.includes('content:read'),
        mask: maskIf(mask),
      })
      const read = changes.filter(hasContent)
      const named = (ids: string[]): string[] => [...new Set(ids)].slice(0, NAMED)
      await recordAccess(record, request, {
        action: q ? 'search_changes' : 'list_changes',
        withContent: q !== undefined || read.length > 0,
        details: {
          ...recordable,
          // A search term may itself be a secret.
          ...(q && { q: '(not recorded)' }),
          results: changes.length,
          ...(read.length > 0 && {
            resources: named(read.map(({ resource_id }) => resource_id)),
            sessions: named(read.flatMap(({ session_id }) => session_id ?? [])),
          }),
        },
      })
      return { data: changes, next_cursor: next ? changeCursor.write(next) : null, has_more: next !== undefined }
    },
  )
}
