import { z } from 'zod'
import { EVENT_TYPES, eventSchema } from '../../../core/model/event.ts'
import { FORMAT_NAMES } from '../../../core/settings/sinks-config.ts'
import type { Database } from '../../../core/store/database.ts'
import { hasContent, readFeed } from '../../feed/feed.ts'
import { FORMATS, lineOf } from '../../feed/formats/formats.ts'
import { maskIf } from '../../findings/masking/masking.ts'
import { type FeedBounds, readFeedBounds, sequenceBefore } from '../../ledger/bounds.ts'
import { Problem } from '../../problem.ts'
import { requireScope } from '../access/caller.ts'
import { ownUrl } from '../access/logins.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { cursorKind, listSchema, pageQuery } from '../paging.ts'
import { flagParameter, listParameter, timeParameter } from '../parameters.ts'

const NDJSON = 'application/x-ndjson'
const feedCursor = cursorKind('events', z.tuple([z.int().min(0), z.string()]))

const feedQuery = z.object({
  ...pageQuery(100),
  format: z.enum(FORMAT_NAMES).default('native'),
  content: flagParameter.default(false).describe('Adds `content` to events from records; needs content:read'),
  mask: flagParameter.default(false).describe('Adds `content` with its secrets and account numbers masked'),
  type: listParameter(z.enum(EVENT_TYPES)).optional().describe('Only these types, separated by commas'),
  since: timeParameter.optional().describe('Events with `recorded_at` at or after this'),
  until: timeParameter.optional().describe('Events with `recorded_at` before this'),
})

const formatted = z.union([eventSchema, z.looseObject({}), z.string()]) as z.ZodType<object | string>

export function eventRoutes(app: Api, { store, record, settings }: ApiParts): void {
  app.get(
    '/api/v1/events',
    {
      config: { scope: 'events:read' },
      schema: {
        summary: `Read the feed, oldest first; "Accept: ${NDJSON}" gives one event a line`,
        querystring: feedQuery,
        response: { 200: listSchema(formatted).or(z.string()) },
      },
    },
    async (request, reply) => {
      const { limit, mask, format, type } = request.query
      const content = request.query.content || mask
      if (content) requireScope(request.caller, 'content:read')
      const bounds = await readFeedBounds(store.reads)
      const range = await rangeOf(store.reads, request.query, bounds)
      const page = await readFeed(store.reads, {
        ...range,
        limit,
        types: type,
        withContent: content,
        mask: maskIf(mask),
      })
      const nextCursor = feedCursor.write([page.reached, bounds.ledger_id])
      // Only polls that return content are recorded. Otherwise every poll would add an event for the next poll to
      // fetch.
      if (page.events.some(hasContent)) {
        const details = { first_sequence: range.after + 1, last_sequence: page.reached }
        await recordAccess(record, request, { action: 'read_events', withContent: true, details })
      }
      const query = new URLSearchParams(request.url.split('?')[1])
      query.set('cursor', nextCursor)
      reply.headers({
        link: `<${ownUrl(settings, request)}/api/v1/events?${query}>; rel="next"`,
        'x-next-cursor': nextCursor,
        'x-has-more': String(page.hasMore),
        'x-remaining': Math.max(0, range.through - page.reached),
        'x-expired-through': bounds.expired,
      })
      if (request.headers.accept?.includes('ndjson')) {
        reply.type(`${NDJSON}; charset=utf-8`)
        return page.events.map((event) => `${lineOf(event, format)}\n`).join('')
      }
      return { data: page.events.map(FORMATS[format]), next_cursor: nextCursor, has_more: page.hasMore }
    },
  )
}

async function rangeOf(
  database: Database,
  { cursor, since, until }: z.infer<typeof feedQuery>,
  bounds: FeedBounds,
): Promise<{ after: number; through: number }> {
  if (since !== undefined && until !== undefined && since > until) throw new Problem(400, 'since is later than until.')
  const start = cursor ? sequenceOf(cursor, bounds) : bounds.expired
  return {
    after: since === undefined ? start : Math.max(start, await sequenceBefore(database, since, bounds)),
    through: until === undefined ? bounds.sequence : await sequenceBefore(database, until, bounds),
  }
}

function sequenceOf(cursor: string, bounds: FeedBounds): number {
  const [sequence, ledgerId] = feedCursor.read(cursor)
  if (sequence > 0 && ledgerId !== bounds.ledger_id) {
    throw new Problem(400, "The cursor is from another installation's feed.")
  }
  if (sequence > bounds.sequence) {
    throw new Problem(400, 'The cursor is ahead of the ledger, which may have been restored from a backup.')
  }
  if (sequence < bounds.expired) {
    const lost = `${sequence + 1} to ${bounds.expired}`
    throw new Problem(
      410,
      `Retention has removed events ${lost}, which this cursor had not read. Start again without a cursor.`,
    )
  }
  return sequence
}
