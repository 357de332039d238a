import { z } from 'zod'
import type { FormatName } from '../../core/settings/sinks-config.ts'
import type { Database } from '../../core/store/database.ts'
import { encodeEach } from '../../core/text/encode.ts'
import { type FeedPage, type FeedRequest, hasContent, readFeed } from '../feed/feed.ts'
import { FORMATS, lineOf } from '../formats/formats.ts'
import { ReadAhead } from '../read-ahead.ts'
import { cursorKind, type List } from './paging.ts'

export const feedCursor = cursorKind('events', z.tuple([z.int().min(0), z.string()]))

export interface PageRequest extends Omit<FeedRequest, 'sequences'> {
  ledgerId: string
  format: FormatName
  isNdjson: boolean
}

export interface WrittenPage extends Omit<FeedPage, 'events'> {
  body: Buffer
  nextCursor: string
  hasContent: boolean
}

export interface FeedPages {
  write(request: PageRequest): Promise<WrittenPage>
  /** Begins a page that a poller is likely to ask for, while it takes in the one before. */
  expect(request: PageRequest): void
}

const POLLERS = 4

export function createFeedPages(database: Database): FeedPages {
  const ahead = new ReadAhead((request: PageRequest) => writePage(database, request), POLLERS)
  return {
    write: (request) => ahead.read(asFixedPage(request) ?? request),
    expect(request) {
      const fixed = asFixedPage(request)
      if (fixed) ahead.begin(fixed)
    },
  }
}

/** A full page with more after it stays the same however the ledger grows. Content does not: it may be erased. */
function asFixedPage(request: PageRequest): PageRequest | undefined {
  const { after, through, limit, withContent, types } = request
  const beyond = after + limit + 2
  return withContent || types || through < beyond ? undefined : { ...request, through: beyond }
}

async function writePage(database: Database, request: PageRequest): Promise<WrittenPage> {
  const { ledgerId, format, isNdjson } = request
  const page = await readFeed(database, request)
  const { events, reached, hasMore } = page
  const nextCursor = feedCursor.write([reached, ledgerId])
  const body = Buffer.concat(isNdjson ? asLines(page, format) : asList(page, format, nextCursor))
  return { body, nextCursor, reached, hasMore, hasContent: events.some(hasContent) }
}

function asLines({ events }: FeedPage, format: FormatName): Buffer[] {
  return encodeEach(events, (event) => `${lineOf(event, format)}\n`)
}

/** Written an event at a time, which is quicker than building the whole page first. */
function asList({ events, hasMore }: FeedPage, format: FormatName, next_cursor: string): Buffer[] {
  const rest: Omit<List<unknown>, 'data'> = { next_cursor, has_more: hasMore }
  return [
    Buffer.from('{"data":['),
    ...encodeEach(events, (event, index) => (index > 0 ? ',' : '') + JSON.stringify(FORMATS[format](event))),
    Buffer.from(`],${JSON.stringify(rest).slice(1)}`),
  ]
}
