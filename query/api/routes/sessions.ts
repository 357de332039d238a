import { Readable } from 'node:stream'
import { z } from 'zod'
import { levelSchema } from '../../../core/model/attribution.ts'
import { sessionListing, sessionListingSchema } from '../../sessions/listing.ts'
import { listSummaries } from '../../sessions/repository.ts'
import { markdownTranscript } from '../../transcripts/markdown.ts'
import { openTranscript, type TranscriptReader } from '../../transcripts/reader.ts'
import { type Transcript, transcriptSchema } from '../../transcripts/schema.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { cursorKind, listSchema, pageOf, pageQuery } from '../paging.ts'
import { idParameter, timeParameter } from '../parameters.ts'
import { noSuchSession, Problem } from '../problem.ts'

const sessionCursor = cursorKind('sessions', z.tuple([z.int(), z.string()]))
const turnCursor = cursorKind('turns', z.string())
const streamed = z.instanceof(Readable).meta({ type: 'string', description: 'The export, in the format asked for' })

// Strict, because a misspelt filter that is ignored looks like an answer.
const listQuery = z.strictObject({
  ...pageQuery(100),
  user: z.string().optional().describe('An id or an email address, in any case'),
  candidate: z.string().optional().describe("Sessions that may be this user's, and are not known to be"),
  surface: z.string().optional(),
  source: z.string().optional(),
  attribution: levelSchema.optional(),
  tool: z.string().optional(),
  approval: z.string().optional(),
  from: timeParameter.optional().describe('Sessions that ended at or after this time'),
  to: timeParameter.optional().describe('Sessions that started before this time'),
})

const transcriptQuery = z.object({
  ...pageQuery(200),
  format: z.enum(['json', 'markdown']).default('json').describe('Only JSON is paged; the others hold every turn'),
})

export function sessionRoutes(app: Api, { store, record }: ApiParts): void {
  const config = { scope: 'sessions:read' } as const

  app.get(
    '/api/v1/sessions',
    {
      config,
      schema: {
        summary: 'List sessions, newest first',
        querystring: listQuery,
        response: { 200: listSchema(sessionListingSchema) },
      },
    },
    async (request) => {
      const { cursor, limit, ...filter } = request.query
      const summaries = await listSummaries(
        store.reads,
        filter,
        limit + 1,
        cursor ? sessionCursor.read(cursor) : undefined,
      )
      const page = pageOf(summaries, limit, sessionListing, (last) =>
        sessionCursor.write([last.started, last.session_id]),
      )
      const details = { filters: Object.keys(filter), results: page.data.length }
      await recordAccess(record, request, { action: 'list_sessions', withContent: false, details })
      return page
    },
  )

  app.get(
    '/api/v1/sessions/:id',
    {
      config,
      schema: {
        summary: 'Read a transcript; its content needs content:read',
        params: idParameter,
        querystring: transcriptQuery,
        response: { 200: transcriptSchema.or(streamed) },
      },
    },
    async (request, reply) => {
      const { cursor, limit, format } = request.query
      const withContent = request.caller.scopes.includes('content:read')
      const transcript = await openTranscript(store.reads, request.params.id, withContent)
      if (!transcript) throw noSuchSession()
      const page = format === 'json' ? await jsonPage(transcript, cursor, limit) : undefined
      const action = page ? 'view_session' : 'export_session'
      await recordAccess(record, request, { action, withContent, sessionId: request.params.id, details: { format } })
      if (page) return page
      return reply
        .type('text/markdown; charset=utf-8')
        .send(Readable.from(markdownTranscript(transcript.head, transcript.turns())))
    },
  )
}

async function jsonPage(transcript: TranscriptReader, cursor: string | undefined, limit: number): Promise<Transcript> {
  const from = cursor ? transcript.indexOf(turnCursor.read(cursor)) + 1 : 0
  if (cursor && from === 0) throw new Problem(400, 'The cursor names a turn that this session does not have.')
  const turns = await transcript.page(from, limit)
  const last = from + turns.length < transcript.head.turn_count ? turns.at(-1) : undefined
  return { ...transcript.head, turns, next_cursor: last ? turnCursor.write(last.id) : null }
}
