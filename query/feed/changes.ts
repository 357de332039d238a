import type { RecordEvent } from '../../core/model/event.ts'
import type { Database, Parameters } from '../../core/store/database.ts'
import { readEvents } from '../ledger/events.ts'
import { readProgress } from '../ledger/progress.ts'
import { changeField, IS_CHANGE } from '../records/changes.ts'
import type { Mask } from '../records/content.ts'
import { contentMatch } from '../records/text-match.ts'
import { type WithContent, withContent, withContentWithheld } from './feed.ts'

type ChangeEvent = Extract<RecordEvent, { type: 'resource_change' }>
export type ListedChange = WithContent<ChangeEvent>

export interface ChangeFilter {
  kind?: string
  resource_id?: string
  parent_id?: string
  action?: string
  session_id?: string
  from?: number
  to?: number
  q?: string[]
}

/** A change's time in nanoseconds, and its sequence number. */
export type ChangePlace = [nanos: string, sequence: number]

export interface ChangesRequest {
  filter: ChangeFilter
  limit: number
  after: ChangePlace | undefined
  mayReadContent: boolean
  mask?: Mask
}

const FILTERS = {
  kind: `${changeField('kind')} = {kind:String}`,
  resource_id: `${changeField('resource_id')} = {resource_id:String}`,
  parent_id: `${changeField('parent_id')} = {parent_id:String}`,
  action: `${changeField('action')} = {action:String}`,
  session_id: 'session_id = {session_id:String}',
  from: 'sent_ms >= {from:Int64}',
  to: 'sent_ms < {to:Int64}',
}

/** An event's time has only milliseconds, and two versions of one memory can be closer together than that. */
const NANOS = `coalesce(nullIf(toUInt64OrZero(JSONExtractString(metadata, 'time')), 0), toUInt64(sent_ms) * 1000000)`

/** Newest first. A page with much text has fewer than `limit` changes. `next` is where the next page starts, if any. */
export async function readChanges(
  database: Database,
  request: ChangesRequest,
): Promise<{ changes: ListedChange[]; next: ChangePlace | undefined }> {
  const found = await readPlaces(database, request)
  const places = found.slice(0, request.limit)
  const sequences = places.map(([, sequence]) => sequence)
  const events = await readEvents<ChangeEvent>(database, "sequence IN {sequences:Array(UInt64)} AND event != ''", {
    sequences,
  })
  const bySequence = new Map(events.map((event) => [event.sequence, event]))
  const ordered = sequences.flatMap((sequence) => bySequence.get(sequence) ?? [])
  const changes = await (request.mayReadContent
    ? withContent(database, ordered, request.mask)
    : withContentWithheld(database, ordered))
  if (changes.length < ordered.length)
    return { changes, next: places.find(([, sequence]) => sequence === changes.at(-1)?.sequence) }
  return { changes, next: found.length > places.length ? places.at(-1) : undefined }
}

async function readPlaces(database: Database, { filter, limit, after }: ChangesRequest): Promise<ChangePlace[]> {
  const conditions = [IS_CHANGE, 'sequence <= {through:UInt64}', ...(filter.q ?? []).map((q) => contentMatch(q).sql)]
  const parameters: Parameters = { through: (await readProgress(database)).sequence, limit: limit + 1 }
  for (const [name, sql] of Object.entries(FILTERS)) {
    const value = filter[name as keyof typeof FILTERS]
    if (value === undefined) continue
    conditions.push(sql)
    parameters[name] = value
  }
  if (after) {
    conditions.push('(nanos, sequence) < (toUInt64({afterNanos:String}), {afterSequence:UInt64})')
    Object.assign(parameters, { afterNanos: after[0], afterSequence: after[1] })
  }
  const rows = await database.query<{ digits: string; sequence: number }>(
    `WITH ${NANOS} AS nanos
     SELECT toString(nanos) AS digits, sequence FROM records
     WHERE ${conditions.join(' AND ')}
     ORDER BY nanos DESC, sequence DESC
     LIMIT 1 BY sequence
     LIMIT {limit:UInt32}
     SETTINGS max_execution_time = 55`,
    parameters,
  )
  return rows.map(({ digits, sequence }) => [digits, sequence])
}
