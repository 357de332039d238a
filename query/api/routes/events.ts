import { z } from 'zod'
import { eventSchema } from '../../../core/model/event.ts'
import { requireScope } from '../../access/caller.ts'
import { readFeed } from '../../feed/feed.ts'
import { type Progress, readProgress } from '../../ledger/progress.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { cursorKind, listSchema, pageQuery } from '../paging.ts'
import { flagParameter } from '../parameters.ts'
import { Problem } from '../problem.ts'

const feedCursor = cursorKind('events', z.tuple([z.int().min(0), z.string()]))

const feedQuery = z.object({
  ...pageQuery(100),
  format: z.enum(['native']).default('native'),
  content: flagParameter.default(false).describe('Adds `content` to events from records; needs content:read'),
})

export function eventRoutes(app: Api, { store, record }: ApiParts): void {
  app.get(
    '/api/v1/events',
    {
      config: { scope: 'events:read' },
      schema: {
        summary: 'Read the feed, oldest first',
        querystring: feedQuery,
        response: { 200: listSchema(eventSchema) },
      },
    },
    async (request) => {
      const { cursor, limit, content } = request.query
      if (content) requireScope(request.caller, 'content:read')
      const progress = await readProgress(store.reads)
      const after = cursor ? sequenceOf(cursor, progress) : 0
      const page = await readFeed(store.reads, { after, through: progress.sequence, limit, withContent: content })
      // Recording a poll that gave no content would feed the poller its own reads for ever.
      if (page.events.some((event) => event.content?.status === 'present')) {
        const details = { first_sequence: after + 1, last_sequence: page.reached }
        await recordAccess(record, request, { action: 'read_events', withContent: true, details })
      }
      return {
        data: page.events,
        next_cursor: feedCursor.write([page.reached, progress.ledger_id]),
        has_more: page.hasMore,
      }
    },
  )
}

function sequenceOf(cursor: string, progress: Progress): number {
  const [sequence, ledgerId] = feedCursor.read(cursor)
  if (sequence > 0 && ledgerId !== progress.ledger_id)
    throw new Problem(400, "The cursor is from another installation's feed.")
  if (sequence > progress.sequence)
    throw new Problem(400, 'The cursor is ahead of the ledger, which may have been restored from a backup.')
  return sequence
}
