import type { RecordEvent } from '../../core/model/event.ts'
import { revocationsIn, underRevocations } from '../identity/revocations.ts'
import { openRecord } from '../records/content.ts'
import type { StoredRecord } from '../records/stored-records.ts'
import { storedRecord } from '../records/stored-records.ts'
import { summarise } from '../sessions/open-session.ts'
import { outlineTurns } from '../transcripts/outline.ts'
import { headOf } from '../transcripts/reader.ts'
import type { TranscriptHead, Turn } from '../transcripts/schema.ts'
import { fillTurn } from '../transcripts/turns.ts'
import type { BundleEntry } from './bundle-format.ts'

/** The parts of a transcript that cannot be derived from its records alone. */
export type Judgement = Pick<TranscriptHead, 'session_id' | 'attribution' | 'review'>

export interface BundleTranscript {
  head: TranscriptHead
  turns: Turn[]
}

/**
 * Builds the transcript from a bundle's entries. The result is pure data, so it does not change when the product's
 * wording does.
 */
export function transcriptOf(entries: BundleEntry[], judgement: Judgement): BundleTranscript {
  const contents = new Map(
    entries.map(({ sequence, record }) => [sequence, record && 'text' in record.content ? record.content : undefined]),
  )
  const records = recordsIn(entries)
  const outline = outlineTurns(records)
  return {
    head: headOf({ ...summarise(judgement.session_id, records).summary, ...judgement }, outline),
    turns: outline.map((turn) => fillTurn(turn, (record) => openRecord(record, contents.get(record.sequence)))),
  }
}

/** A bundle's records, each trusted as far as the revocations in the bundle allow. */
export function recordsIn(entries: BundleEntry[]): StoredRecord[] {
  const revocations = revocationsIn(entries.flatMap(({ event, record }) => (record ? [] : JSON.parse(event))))
  return entries.flatMap(({ sequence, event, record }) => {
    if (!record) return []
    const { id, session_id, turn_id, received_at }: RecordEvent = JSON.parse(event)
    const content_status = 'status' in record.content ? record.content.status : 'present'
    const address = { session_id: session_id ?? '', turn_id: turn_id ?? '', sequence }
    const row = { ...address, ...record, event_id: id, received_ms: Date.parse(received_at), content_status } as const
    return underRevocations(storedRecord(row), revocations)
  })
}
