import type { FastifyRequest } from 'fastify'
import { z } from 'zod'
import { levelSchema } from '../../../core/model/attribution.ts'
import type { Details } from '../../../core/model/event.ts'
import { withinCase } from '../../cases/members.ts'
import { maskIf } from '../../findings/masking/masking.ts'
import { documentBehind } from '../../findings/masking/reveal.ts'
import { readsContent, type SessionFilter } from '../../sessions/filter.ts'
import { csvListing, sessionListing, sessionListingSchema } from '../../sessions/listing.ts'
import { overviewSchema, readOverview } from '../../sessions/overview.ts'
import { previewSchema, readPreviews } from '../../sessions/previews.ts'
import { allSummaries, listSummaries } from '../../sessions/repository.ts'
import { reviewStatusSchema } from '../../sessions/reviews.ts'
import type { SessionSummary } from '../../sessions/summary.ts'
import { documentUseSchema, readDocumentUse } from '../../transcripts/document-history.ts'
import { requireScope } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { asFile, fileSchema } from '../files.ts'
import { cursorKind, type List, listSchema, pageOf, pageQuery } from '../paging.ts'
import {
  flagParameter,
  maskQuery,
  searchTermParameter,
  searchTermsParameter,
  timeParameter,
  timeZoneParameter,
} from '../parameters.ts'

const sessionCursor = cursorKind('sessions', z.tuple([z.int(), z.string()]))

// Unknown parameters are refused, because ignoring a misspelt filter would give a wrong result that looks right.
const filterQuery = z.strictObject({
  user: z.string().optional().describe('An id or an email address, in any case'),
  candidate: z.string().optional().describe('Sessions for which this user is one of several candidates'),
  surface: z.string().optional(),
  source: z.string().optional(),
  attribution: levelSchema.optional(),
  tool: z.string().optional(),
  approval: z.string().optional(),
  model: z.string().optional(),
  review: reviewStatusSchema.optional(),
  failed: flagParameter.optional(),
  include_routine: flagParameter.default(false).describe('Adds the sessions that hold only housekeeping'),
  from: timeParameter.optional().describe('Sessions that ended at or after this time'),
  to: timeParameter.optional().describe('Sessions that started before this time'),
  started_from: timeParameter.optional().describe('Sessions that started at or after this time'),
})

export const listQuery = filterQuery.extend({
  case: z.string().optional().describe('The sessions of this case'),
  case_candidates: flagParameter
    .optional()
    .describe('With `case`: instead, those in which one of its people is only a candidate'),
  ...pageQuery(100),
  ...maskQuery,
  q: searchTermsParameter
    .optional()
    .describe('Any part of the content, however it is written; needs content:read. Repeat it to require several.'),
  not_q: searchTermsParameter.optional().describe('Leaves out the sessions that hold this; may be repeated'),
  document: searchTermParameter.optional().describe("Any part of a document's address; needs content:read"),
  preview: flagParameter.default(false).describe('Adds a short excerpt to each session; needs content:read'),
  format: z.enum(['json', 'csv']).default('json').describe('CSV holds every session that matches'),
})

const overviewQuery = filterQuery.extend({
  bucket: z.enum(['hour', 'day', 'week']).default('day'),
  time_zone: timeZoneParameter.default('UTC'),
})

/**
 * The filter as it may be recorded in the ledger. A search term may itself be a secret, so only the fact of a search is
 * kept.
 */
export function recordable({ q, not_q, document, document_url, within: _within, ...rest }: SessionFilter): Details {
  const hidden = Object.entries({ q, not_q, document, document_url }).flatMap(([name, value]) =>
    value ? [[name, '(not recorded)']] : [],
  )
  return { ...rest, ...Object.fromEntries(hidden) }
}

export function sessionRoutes(app: Api, { store, record }: ApiParts): void {
  const config = { scope: 'sessions:read' } as const

  async function readPage(
    filter: SessionFilter,
    limit: number,
    cursor: string | undefined,
  ): Promise<List<SessionSummary>> {
    const summaries = await listSummaries(
      store.reads,
      filter,
      limit + 1,
      cursor ? sessionCursor.read(cursor) : undefined,
    )
    return pageOf(
      summaries,
      limit,
      (summary) => summary,
      (last) => sessionCursor.write([last.started, last.session_id]),
    )
  }

  function recordPage(
    request: FastifyRequest,
    action: string,
    filter: SessionFilter,
    shown: SessionSummary[],
    withContent: boolean,
  ): Promise<void> {
    const sessions = withContent ? { sessions: shown.slice(0, 100).map(({ session_id }) => session_id) } : undefined
    return recordAccess(record, request, {
      action,
      withContent,
      details: { ...recordable(filter), results: shown.length, ...sessions },
    })
  }

  app.get(
    '/api/v1/sessions',
    {
      config,
      schema: {
        summary: 'List or search sessions, newest first',
        querystring: listQuery,
        response: {
          200: listSchema(sessionListingSchema.extend({ preview: previewSchema.optional() })).or(fileSchema),
        },
      },
    },
    async (request, reply) => {
      const { cursor, limit, preview, format, mask, ...asked } = request.query
      const filter = await withinCase(store.reads, asked)
      const withContent = preview || readsContent(filter)
      if (withContent) requireScope(request.caller, 'content:read')
      if (format === 'csv') {
        await recordAccess(record, request, { action: 'export_sessions', withContent, details: recordable(filter) })
        return asFile(reply, 'sessions.csv', 'text/csv', csvListing(allSummaries(store.reads, filter)))
      }
      const page = await readPage(filter, limit, cursor)
      const previews = preview ? await readPreviews(store.reads, page.data, filter.q, maskIf(mask)) : undefined
      await recordPage(
        request,
        readsContent(filter) ? 'search_sessions' : 'list_sessions',
        filter,
        page.data,
        withContent,
      )
      return {
        ...page,
        data: page.data.map((summary) => ({ ...sessionListing(summary), preview: previews?.get(summary.session_id) })),
      }
    },
  )

  app.get(
    '/api/v1/overview',
    {
      config,
      schema: {
        summary: 'Totals over the sessions that match',
        querystring: overviewQuery,
        response: { 200: overviewSchema },
      },
    },
    async (request) => {
      const { bucket: unit, time_zone: timeZone, ...filter } = request.query
      await recordAccess(record, request, { action: 'view_overview', withContent: false, details: recordable(filter) })
      return readOverview(store.reads, filter, { unit, timeZone })
    },
  )

  app.get(
    '/api/v1/document-history',
    {
      config,
      schema: {
        summary: 'Who had the agent read or change a document, newest first; needs content:read',
        querystring: z.strictObject({ url: z.string(), ...pageQuery(25, 1000), ...maskQuery }),
        response: { 200: listSchema(documentUseSchema) },
      },
    },
    async (request) => {
      requireScope(request.caller, 'content:read')
      const { limit, cursor, mask } = request.query
      const url = mask ? await documentBehind(store.reads, request.query.url) : request.query.url
      const page = await readPage({ document_url: url }, limit, cursor)
      const data = []
      for (const summary of page.data) data.push(await readDocumentUse(store.reads, summary, url))
      await recordPage(request, 'view_document_history', { document_url: url }, page.data, true)
      return { ...page, data }
    },
  )
}
