import { setImmediate as otherWork } from 'node:timers/promises'
import { rfc3339 } from '../../core/clock.ts'
import type { PackedContent } from '../../core/model/split.ts'
import type { Database } from '../../core/store/database.ts'
import { type Revocation, readRevocations, underRevocations } from '../identity/revocations.ts'
import { Problem } from '../problem.ts'
import {
  isTooLarge,
  type Mask,
  type OpenedRecord,
  openRecord,
  openRecords,
  PAGE_CONTENT_BYTES,
  readContent,
} from '../records/content.ts'
import { IN_SESSION, readRecords, recordRows, type StoredRecord, storedRecord } from '../records/stored-records.ts'
import { deriveLoneTurns } from '../sessions/derive.ts'
import { readSummaries } from '../sessions/repository.ts'
import { ownerOf, type SessionSummary, shownTotals } from '../sessions/summary.ts'
import { costInDollars } from '../sessions/totals.ts'
import { outlineTurns, type TurnOutline } from './outline.ts'
import { countNamedTurns, type Filing, filingOf, findPart, inPart, type Part, readParts } from './parts.ts'
import type { TranscriptHead, Turn } from './schema.ts'
import { costOf, fillTurn, recordsOf, usageOf } from './turns.ts'

const TURN_CONTENT_BYTES = 8 * PAGE_CONTENT_BYTES
const STREAMED_TURNS = 50
/** A turn is never cut, so this is the largest turn that can be shown. */
export const MAX_PART_RECORDS = 50_000

export type Totals = Pick<TranscriptHead, 'usage' | 'cost_usd' | 'turn_count'>

export function totalsOf(outline: TurnOutline[]): Totals {
  return { usage: usageOf(outline), cost_usd: costOf(outline), turn_count: outline.length }
}

export function headOf(
  summary: Pick<SessionSummary, 'session_id' | 'source' | 'started' | 'ended' | 'attribution' | 'review' | 'setup'>,
  totals: Totals,
): TranscriptHead {
  const { session_id, source, started, ended, attribution, review, setup } = summary
  const times = { started_at: rfc3339(started), ended_at: rfc3339(ended) }
  return { session_id, source, ...times, attribution, review, ...setup, ...totals }
}

export function tooLargeTurn(): Problem {
  return new Problem(
    413,
    `A turn of this session has more than ${MAX_PART_RECORDS} records, which is too many to show; read them from the feed.`,
  )
}

interface Opened {
  summary: SessionSummary
  filing: Filing
  parts: Part[]
  revocations: Revocation[]
  withContent: boolean
  mask?: Mask
}

/** A session that is laid out from its metadata, a part at a time. Content is read only for the turns asked for. */
export class TranscriptReader {
  readonly summary: SessionSummary
  readonly #database: Database
  readonly #opened: Opened
  #last: { index: number; outline: Promise<TurnOutline[]> } | undefined

  constructor(database: Database, opened: Opened) {
    this.#database = database
    this.#opened = opened
    this.summary = opened.summary
  }

  async head(): Promise<TranscriptHead> {
    const { summary, parts, filing } = this.#opened
    if (parts.length === 1) return headOf(summary, totalsOf(await this.#outline(0)))
    const turn_count = await countNamedTurns(this.#database, filing)
    const totals = shownTotals(summary)
    return headOf(summary, { usage: totals.usage, cost_usd: costInDollars(totals), turn_count })
  }

  /**
   * Up to `limit` turns after the turn `after`, or from the start. There are fewer at the end of a part, or if their
   * content is very large, but never none while any remain. Undefined if the session has no turn `after`.
   */
  async page(after: string | undefined, limit: number): Promise<{ turns: Turn[]; hasMore: boolean } | undefined> {
    const place = after === undefined ? { index: 0, at: -1 } : await this.#find(after)
    if (!place) return undefined
    const lastIndex = this.#opened.parts.length - 1
    let { index } = place
    let rest = (await this.#outline(index)).slice(place.at + 1)
    while (rest.length === 0 && index < lastIndex) rest = await this.#outline(++index)
    const turns = await this.#fill(rest.slice(0, limit))
    return { turns, hasMore: turns.length < rest.length || index < lastIndex }
  }

  async turn(turnId: string): Promise<TurnOutline | undefined> {
    const place = await this.#find(turnId)
    return place && (await this.#outline(place.index))[place.at]
  }

  async record(eventId: string): Promise<OpenedRecord | undefined> {
    const { filing, withContent, mask } = this.#opened
    const condition = `(${IN_SESSION}) AND event_id = {eventId:String}`
    const [stored] = await readRecords(this.#database, condition, { ...filing, eventId })
    const content = stored && withContent ? await readContent(this.#database, [stored.address], 0) : undefined
    return stored && (await openRecords([stored], content ?? new Map(), mask))[0]
  }

  async *outlines(): AsyncGenerator<TurnOutline[]> {
    for (const index of this.#opened.parts.keys()) yield await this.#outline(index)
  }

  async *turns(): AsyncGenerator<Turn> {
    for await (const outline of this.outlines()) {
      for (let from = 0; from < outline.length; ) {
        const turns = await this.#fill(outline.slice(from, from + STREAMED_TURNS))
        from += turns.length
        for (const turn of turns) {
          await otherWork()
          yield turn
        }
      }
    }
  }

  async #find(turnId: string): Promise<{ index: number; at: number } | undefined> {
    const index = await findPart(this.#database, this.#opened.filing, this.#opened.parts, turnId)
    const at = index < 0 ? -1 : (await this.#outline(index)).findIndex(({ id }) => id === turnId)
    return at < 0 ? undefined : { index, at }
  }

  #outline(index: number): Promise<TurnOutline[]> {
    if (this.#last?.index !== index) this.#last = { index, outline: this.#readOutline(index) }
    return this.#last.outline
  }

  async #readOutline(index: number): Promise<TurnOutline[]> {
    const { summary, filing, parts, revocations } = this.#opened
    const records: StoredRecord[] = []
    for await (const row of recordRows(this.#database, ...inPart(filing, parts[index] ?? {}))) {
      if (records.push(underRevocations(storedRecord(row), revocations)) > MAX_PART_RECORDS) throw tooLargeTurn()
    }
    return outlineTurns(records, parts.length > 1 ? ownerOf(summary) : undefined)
  }

  async #fill(outlines: TurnOutline[]): Promise<Turn[]> {
    try {
      const content = await this.#contentOf(outlines)
      const records = await openRecords(outlines.flatMap(recordsOf), content, this.#opened.mask)
      const opened = new Map(records.map((record) => [record.sequence, record]))
      return outlines.map((outline) =>
        fillTurn(outline, (record) => opened.get(record.sequence) ?? openRecord(record, undefined)),
      )
    } catch (error) {
      if (isTooLarge(error) && outlines.length > 1) return this.#fill(outlines.slice(0, Math.ceil(outlines.length / 2)))
      throw error
    }
  }

  async #contentOf(outlines: TurnOutline[]): Promise<Map<number, PackedContent>> {
    if (!this.#opened.withContent) return new Map()
    const addresses = outlines.flatMap(recordsOf).map(({ address }) => address)
    return readContent(this.#database, addresses, outlines.length > 1 ? PAGE_CONTENT_BYTES : TURN_CONTENT_BYTES)
  }
}

export async function readerOf(
  database: Database,
  summary: SessionSummary,
  withContent: boolean,
  filing = filingOf(summary),
  mask?: Mask,
): Promise<TranscriptReader> {
  const [parts, revocations] = await Promise.all([
    readParts(database, filing, summary.counts.records),
    readRevocations(database),
  ])
  return new TranscriptReader(database, { summary, filing, parts, revocations, withContent, mask })
}

/** `id` is a session's, or that of a turn none of whose records names a session. */
export async function openTranscript(
  database: Database,
  id: string,
  withContent: boolean,
  mask?: Mask,
): Promise<TranscriptReader | undefined> {
  const summary = (await readSummaries(database, [id])).get(id)
  if (summary) return readerOf(database, summary, withContent, filingOf(summary), mask)
  const [lone] = await deriveLoneTurns(database, [id])
  return lone && readerOf(database, lone.summary, withContent, { session: id, adoptedTurns: [id] }, mask)
}
