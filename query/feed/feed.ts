import { PlainError } from '../../core/errors.ts'
import { type Content, type ContentStatus, SLOTS_BY_TYPE, type Slot } from '../../core/model/content.ts'
import { type AuditEvent, isRecordEvent } from '../../core/model/event.ts'
import { isPlainName } from '../../core/model/names.ts'
import type { Attributes } from '../../core/model/record.ts'
import type { Database } from '../../core/store/database.ts'
import {
  contentOf,
  isTooLarge,
  type Mask,
  type OpenedRecord,
  openRecord,
  PAGE_CONTENT_BYTES,
  readOpened,
  remainingAttributes,
} from '../records/content.ts'
import { readNumbered } from '../records/stored-records.ts'

export type EventContent = Partial<Record<Slot, Content | null>> & { status: ContentStatus; attributes: Attributes }
export type WithContent<Event> = Event & { content?: EventContent }
export type FeedEvent = WithContent<AuditEvent>

export interface FeedRequest {
  /** The page starts after this sequence number and ends at `through` at the latest. */
  after: number
  through: number
  limit: number
  withContent: boolean
  mask?: Mask
  types?: readonly string[]
  sequences?: readonly number[]
}

export interface FeedPage {
  events: FeedEvent[]
  /** The sequence number up to which every matching event has been returned. */
  reached: number
  hasMore: boolean
}

export class GapError extends PlainError {}

export function hasContent({ content }: FeedEvent): boolean {
  return content?.status === 'present'
}

export async function readFeed(database: Database, request: FeedRequest): Promise<FeedPage> {
  const { after, through, limit, types, sequences } = request
  const filters = [
    types && 'AND type IN {types:Array(String)}',
    sequences && 'AND sequence IN {sequences:Array(UInt64)}',
  ]
  // Sequence numbers have no gaps, so without a filter the page's last number is known and the query can stop there.
  const last = types || sequences ? through : Math.min(through, after + limit + 1)
  const result = await database.query<{ event: string }>(
    `SELECT event FROM ledger
     WHERE sequence > {after:UInt64} AND sequence <= {last:UInt64} AND event != '' ${filters.join(' ')}
     ORDER BY sequence
     LIMIT {limit:UInt32}`,
    { after, last, limit: limit + 1, types: types ?? [], sequences: sequences ?? [] },
  )
  const rows = result.map(({ event }) => withoutContentName(JSON.parse(event)))
  if (!sequences) await requireWhole(database, after, rows[limit]?.sequence ?? last, types ? undefined : rows.length)
  const numbered = rows.slice(0, limit)
  const events = request.withContent ? await withContent(database, numbered, request.mask) : numbered
  const reached = rows.length > events.length ? (events.at(-1)?.sequence ?? after) : Math.max(after, last)
  return { events, reached, hasMore: reached < through }
}

/**
 * Throws if the range has a gap. A cursor must never move past a missing entry, whether the cause is a lagging replica
 * or tampering.
 */
async function requireWhole(
  database: Database,
  after: number,
  through: number,
  seen: number | undefined,
): Promise<void> {
  if (through <= after || seen === through - after) return
  const [range] = await database.query<{ entries: number }>(
    'SELECT count() AS entries FROM ledger WHERE sequence > {after:UInt64} AND sequence <= {through:UInt64}',
    { after, through },
  )
  if ((range?.entries ?? 0) < through - after)
    throw new GapError(
      `Entries between ${after + 1} and ${through} are missing here; if this persists, run "agent-audit verify".`,
    )
}

/** Newest first. */
export async function readLatestEvents(
  database: Database,
  { through, types, session, limit }: { through: number; types: readonly string[]; session?: string; limit: number },
): Promise<AuditEvent[]> {
  const rows = await database.query<{ event: string }>(
    `SELECT event FROM ledger
     WHERE sequence <= {through:UInt64} AND type IN {types:Array(String)} AND event != ''
       ${session ? 'AND subject = {session:String}' : ''}
     ORDER BY sequence DESC
     LIMIT {limit:UInt32}`,
    { through, types, session: session ?? '', limit },
  )
  return rows.map((row) => JSON.parse(row.event))
}

/** Adds content to the events. If there is too much of it, only the first few events are returned. */
export async function withContent<Event extends AuditEvent>(
  database: Database,
  events: Event[],
  mask?: Mask,
): Promise<WithContent<Event>[]> {
  const { sessions, sequences } = recordsOf(events)
  try {
    return joined(
      events,
      await readOpened(database, sessions, sequences, events.length > 1 ? PAGE_CONTENT_BYTES : 0, mask),
    )
  } catch (error) {
    if (isTooLarge(error) && events.length > 1)
      return withContent(database, events.slice(0, Math.ceil(events.length / 2)), mask)
    throw error
  }
}

/** Adds `content` without any text. It says of each piece whether it is withheld, erased or expired. */
export async function withContentWithheld<Event extends AuditEvent>(
  database: Database,
  events: Event[],
): Promise<WithContent<Event>[]> {
  const { sessions, sequences } = recordsOf(events)
  const records = await readNumbered(database, sessions, sequences)
  return joined(
    events,
    records.map((record) => openRecord(record, undefined)),
  )
}

function recordsOf(events: AuditEvent[]): { sessions: string[]; sequences: number[] } {
  const fromRecords = events.filter(isRecordEvent)
  return {
    sessions: fromRecords.map(({ session_id }) => session_id ?? ''),
    sequences: fromRecords.map(({ sequence }) => sequence),
  }
}

function joined<Event extends AuditEvent>(events: Event[], records: OpenedRecord[]): WithContent<Event>[] {
  const opened = new Map(records.map((record) => [record.sequence, record]))
  return events.map((event) => {
    const record = opened.get(event.sequence)
    if (!record || !isRecordEvent(event)) return event
    const pieces = Object.fromEntries(SLOTS_BY_TYPE[event.type].map((slot) => [slot, contentOf([record], slot)]))
    return {
      ...event,
      content: { status: record.status, ...pieces, attributes: remainingAttributes([record], event.type) },
    }
  })
}

/** Release 0.1.0 put every name into the event. One that is content is given with the content instead. */
function withoutContentName(event: AuditEvent): AuditEvent {
  return event.type === 'other' && !isPlainName(event.name ?? '') ? { ...event, name: null } : event
}
