import { z } from 'zod'
import { rfc3339 } from '../../../core/clock.ts'
import { verdictOf } from '../../../core/model/attribution.ts'
import { contentStatusSchema } from '../../../core/model/content.ts'
import { maskIf } from '../../findings/masking/masking.ts'
import { noSuchSession, Problem } from '../../problem.ts'
import { EXPORT_NAMES, EXPORTS } from '../../transcripts/exports.ts'
import { openTranscript, type TranscriptReader } from '../../transcripts/reader.ts'
import { type Transcript, transcriptSchema } from '../../transcripts/schema.ts'
import { mayReadContent } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { asFile, fileSchema } from '../files.ts'
import { cursorKind, pageQuery } from '../paging.ts'
import { flagParameter, idParameter, maskQuery } from '../parameters.ts'

const config = { scope: 'sessions:read' } as const
const turnCursor = cursorKind('turns', z.string())

const transcriptQuery = z.object({
  ...pageQuery(200),
  ...maskQuery,
  format: z.enum(EXPORT_NAMES).default('json').describe('Only JSON is paged; the others hold every turn'),
  download: flagParameter.default(false).describe('Returns JSON as one file with every turn, instead of in pages'),
})

const rawRecordSchema = z.object({
  event_id: z.string(),
  sequence: z.number(),
  received_at: z.string(),
  stamp: z.unknown().describe('What the collector knew of the sender'),
  content_status: contentStatusSchema,
  record: z.unknown(),
})

export function transcriptRoutes(app: Api, { store, record }: ApiParts): void {
  async function open(id: string, withContent: boolean, mask: boolean): Promise<TranscriptReader> {
    const transcript = await openTranscript(store.reads, id, withContent, maskIf(mask))
    if (!transcript) throw noSuchSession()
    return transcript
  }

  app.get(
    '/api/v1/sessions/:id',
    {
      config,
      schema: {
        summary: 'Read or export a transcript; its content needs content:read',
        params: idParameter,
        querystring: transcriptQuery,
        response: { 200: transcriptSchema.or(fileSchema) },
      },
    },
    async (request, reply) => {
      const { cursor, limit, format, download } = request.query
      const [sessionId, withContent] = [request.params.id, mayReadContent(request.caller)]
      const transcript = await open(sessionId, withContent, request.query.mask)
      const [head, page] = await Promise.all([
        transcript.head(),
        format === 'json' && !download ? jsonPage(transcript, cursor, limit) : undefined,
      ])
      const attribution = verdictOf(head.attribution)
      const action = page ? 'view_session' : 'export_session'
      await recordAccess(record, request, { action, withContent, sessionId, attribution, details: { format } })
      const { extension, mediaType, write } = EXPORTS[format]
      if (page) return { ...head, ...page }
      return asFile(
        reply,
        `session-${sessionId}.${extension}`,
        mediaType,
        write(head, () => transcript.turns()),
      )
    },
  )

  app.get(
    '/api/v1/sessions/:id/records/:event_id',
    {
      config,
      schema: {
        summary: 'One record as it was received; its content needs content:read',
        params: idParameter.extend({ event_id: z.string() }),
        querystring: z.object(maskQuery),
        response: { 200: rawRecordSchema },
      },
    },
    async (request) => {
      const { id: sessionId, event_id } = request.params
      const withContent = mayReadContent(request.caller)
      const found = await (await open(sessionId, withContent, request.query.mask)).record(event_id)
      if (!found) throw new Problem(404, 'The session has no record with this event id.')
      await recordAccess(record, request, { action: 'view_record', withContent, sessionId, details: { event_id } })
      const { sequence, receivedAt, stamp, status } = found
      return {
        event_id,
        sequence,
        received_at: rfc3339(receivedAt),
        stamp,
        content_status: status,
        record: found.record,
      }
    },
  )
}

async function jsonPage(
  transcript: TranscriptReader,
  cursor: string | undefined,
  limit: number,
): Promise<Pick<Transcript, 'turns' | 'next_cursor'>> {
  const page = await transcript.page(cursor ? turnCursor.read(cursor) : undefined, limit)
  if (!page) throw new Problem(400, 'The cursor names a turn that this session does not have.')
  const last = page.hasMore ? page.turns.at(-1) : undefined
  return { turns: page.turns, next_cursor: last ? turnCursor.write(last.id) : null }
}
