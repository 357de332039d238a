import { rfc3339 } from '../../core/clock.ts'
import type { PackedContent } from '../../core/model/split.ts'
import type { Database } from '../../core/store/database.ts'
import { readRevocations, underRevocations } from '../identity/revocations.ts'
import { isTooLarge, type OpenedRecord, openRecord, PAGE_CONTENT_BYTES, readContent } from '../records/content.ts'
import type { StoredRecord } from '../records/stored-records.ts'
import { type RecordAddress, readSessionlessRecords, readSessionRecords } from '../records/stored-records.ts'
import { deriveLoneTurns } from '../sessions/derive.ts'
import { readSummaries } from '../sessions/repository.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { outlineTurns, type TurnOutline } from './outline.ts'
import type { TranscriptHead, Turn } from './schema.ts'
import { costOf, fillTurn, recordsOf, usageOf } from './turns.ts'

const TURN_CONTENT_BYTES = 8 * PAGE_CONTENT_BYTES
const STREAMED_TURNS = 50

export function headOf(summary: SessionSummary, outline: TurnOutline[]): TranscriptHead {
  const { session_id, source, started, ended, attribution, review } = summary
  const times = { started_at: rfc3339(started), ended_at: rfc3339(ended) }
  return {
    session_id,
    source,
    ...times,
    attribution,
    review,
    usage: usageOf(outline),
    cost_usd: costOf(outline),
    turn_count: outline.length,
  }
}

/** A session laid out from its metadata. Content is read only for the turns that are asked for. */
export class TranscriptReader {
  readonly head: TranscriptHead
  readonly summary: SessionSummary
  readonly #database: Database
  readonly #outline: TurnOutline[]
  readonly #withContent: boolean

  constructor(database: Database, summary: SessionSummary, records: StoredRecord[], withContent: boolean) {
    this.#database = database
    this.#outline = outlineTurns(records)
    this.#withContent = withContent
    this.summary = summary
    this.head = headOf(summary, this.#outline)
  }

  indexOf(turnId: string): number {
    return this.#outline.findIndex(({ id }) => id === turnId)
  }

  /** Up to `limit` turns from index `from`: fewer if their content is very large, but never none while any remain. */
  async page(from: number, limit: number): Promise<Turn[]> {
    const outlines = this.#outline.slice(from, from + limit)
    try {
      const content = await this.#contentOf(outlines)
      return outlines.map((outline) => fillTurn(outline, (record) => openRecord(record, content.get(record.sequence))))
    } catch (error) {
      if (isTooLarge(error) && outlines.length > 1) return this.page(from, Math.ceil(outlines.length / 2))
      throw error
    }
  }

  /** The addresses of one turn's records, or of all the session's records if `turnId` is null. */
  addresses(turnId: string | null): RecordAddress[] {
    const turns = this.#outline.filter(({ id }) => turnId === null || id === turnId)
    return turns.flatMap(recordsOf).map(({ address }) => address)
  }

  async record(eventId: string): Promise<OpenedRecord | undefined> {
    const stored = this.#outline.flatMap(recordsOf).find((record) => record.eventId === eventId)
    const content = stored && this.#withContent ? await readContent(this.#database, [stored.address], 0) : undefined
    return stored && openRecord(stored, content?.get(stored.sequence))
  }

  async *turns(): AsyncGenerator<Turn> {
    for (let from = 0; from < this.#outline.length; ) {
      const turns = await this.page(from, STREAMED_TURNS)
      from += turns.length
      yield* turns
    }
  }

  async #contentOf(outlines: TurnOutline[]): Promise<Map<number, PackedContent>> {
    if (!this.#withContent) return new Map()
    const addresses = outlines.flatMap(recordsOf).map(({ address }) => address)
    return readContent(this.#database, addresses, outlines.length > 1 ? PAGE_CONTENT_BYTES : TURN_CONTENT_BYTES)
  }
}

/** Opens a session's transcript. `id` may also be the id of a turn that has no session. */
export async function openTranscript(
  database: Database,
  id: string,
  withContent: boolean,
): Promise<TranscriptReader | undefined> {
  const summary = (await readSummaries(database, [id])).get(id)
  const [records, revocations] = await Promise.all([
    summary ? readSessionRecords(database, id, summary.adopted_turns) : readSessionlessRecords(database, [id]),
    readRevocations(database),
  ])
  const known = summary ?? (await deriveLoneTurns(database, [id]))[0]?.summary
  const trusted = records.map((record) => underRevocations(record, revocations))
  return known && new TranscriptReader(database, known, trusted, withContent)
}
