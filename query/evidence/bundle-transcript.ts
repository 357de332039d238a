import { setImmediate as otherWork } from 'node:timers/promises'
import type { RecordEvent } from '../../core/model/event.ts'
import { addUsage, NO_USAGE } from '../../core/model/facts.ts'
import { type Revocation, revocationsIn, underRevocations } from '../identity/revocations.ts'
import { openRecord } from '../records/content.ts'
import { ROWS_WITHOUT_PAUSE, type StoredRecord, storedRecord } from '../records/stored-records.ts'
import { summarise } from '../sessions/open-session.ts'
import { type SessionSummary, standingIn } from '../sessions/summary.ts'
import { outlineTurns, type TurnOutline } from '../transcripts/outline.ts'
import { headOf, type Totals, totalsOf } from '../transcripts/reader.ts'
import type { TranscriptHead, Turn } from '../transcripts/schema.ts'
import { fillTurn } from '../transcripts/turns.ts'
import type { BundleEntry } from './bundle-format.ts'

/** The parts of a transcript that cannot be derived from its records alone. */
export type Judgement = Pick<TranscriptHead, 'session_id' | 'attribution' | 'review'>

type Extent = Pick<SessionSummary, 'source' | 'started' | 'ended' | 'setup'> & { standing: number }

export interface LaidOutPart {
  records: StoredRecord[]
  outline: TurnOutline[]
  fill(turn: TurnOutline): Turn
}

/**
 * Builds the transcript from a bundle's entries, a part at a time. The result is pure data, so it does not change when
 * the product's wording does.
 */
export class BundleTranscript {
  readonly #owner: string | undefined
  readonly #revocations: Revocation[] = []
  readonly #extents: Extent[] = []
  #totals: Totals = { usage: NO_USAGE, cost_usd: null, turn_count: 0 }

  constructor(owner: string | null | undefined) {
    this.#owner = owner ?? undefined
  }

  /** The first part holds the service's own events, so the revocations are known for every part. */
  async add(entries: BundleEntry[]): Promise<LaidOutPart> {
    this.#revocations.push(...revocationsIn(entries.flatMap(({ event, record }) => (record ? [] : JSON.parse(event)))))
    const records = (await recordsIn(entries)).map((record) => underRevocations(record, this.#revocations))
    const outline = outlineTurns(records, this.#owner)
    if (records.length > 0) {
      const { summary } = summarise('', records)
      const { source, started, ended, setup } = summary
      this.#extents.push({ source, started, ended, setup, standing: standingIn(summary) })
    }
    this.#totals = sumOf(this.#totals, totalsOf(outline))
    const contents = new Map(
      entries.map(({ sequence, record }) => [
        sequence,
        record && 'text' in record.content ? record.content : undefined,
      ]),
    )
    return {
      records,
      outline,
      fill: (turn) => fillTurn(turn, (record) => openRecord(record, contents.get(record.sequence))),
    }
  }

  /** Call this once all parts have been added. */
  head({ session_id, attribution, review }: Judgement): TranscriptHead {
    const highest = Math.max(...this.#extents.map(({ standing }) => standing))
    const extents = this.#extents.filter(({ standing }) => standing === highest)
    const setup = extents.find((extent) => extent.setup)?.setup
    const [source = 'other'] = extents.flatMap(({ source }) => (source === 'other' ? [] : source)).sort()
    const started = Math.min(...extents.map((extent) => extent.started))
    const ended = Math.max(...extents.map((extent) => extent.ended))
    return headOf({ session_id, source, started, ended, attribution, review, setup }, this.#totals)
  }
}

/** Parsing a whole part at once would hold up every other request for too long. */
async function recordsIn(entries: BundleEntry[]): Promise<StoredRecord[]> {
  const records: StoredRecord[] = []
  for (let from = 0; from < entries.length; from += ROWS_WITHOUT_PAUSE) {
    records.push(...entries.slice(from, from + ROWS_WITHOUT_PAUSE).flatMap(recordIn))
    await otherWork()
  }
  return records
}

function recordIn({ sequence, event, record }: BundleEntry): StoredRecord[] {
  if (!record) return []
  const { id, session_id, turn_id, received_at }: RecordEvent = JSON.parse(event)
  const content_status = 'status' in record.content ? record.content.status : 'present'
  const address = { session_id: session_id ?? '', turn_id: turn_id ?? '', sequence }
  return [storedRecord({ ...address, ...record, event_id: id, received_ms: Date.parse(received_at), content_status })]
}

function sumOf(a: Totals, b: Totals): Totals {
  const micros = Math.round((a.cost_usd ?? 0) * 1e6) + Math.round((b.cost_usd ?? 0) * 1e6)
  const cost_usd = a.cost_usd === null && b.cost_usd === null ? null : micros / 1e6
  return { usage: addUsage(a.usage, b.usage), cost_usd, turn_count: a.turn_count + b.turn_count }
}
