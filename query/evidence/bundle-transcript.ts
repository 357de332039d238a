import type { RecordEvent } from '../../core/model/event.ts'
import { openRecord } from '../records/content.ts'
import { storedRecord } from '../records/stored-records.ts'
import { summarise } from '../sessions/summary.ts'
import { EXPORTS } from '../transcripts/exports.ts'
import { outlineTurns } from '../transcripts/outline.ts'
import { headOf } from '../transcripts/reader.ts'
import type { TranscriptHead, Turn } from '../transcripts/schema.ts'
import { fillTurn } from '../transcripts/turns.ts'
import { type BundleEntry, FILES } from './bundle-format.ts'

export type Judgement = Pick<TranscriptHead, 'session_id' | 'attribution' | 'review'>

/** The readable files, from the entries alone. Making a bundle and checking one both come through here. */
export async function drawTranscript(entries: BundleEntry[], judgement: Judgement): Promise<Record<string, string>> {
  const contents = new Map(
    entries.map(({ sequence, record }) => [sequence, record && 'text' in record.content ? record.content : undefined]),
  )
  const records = entries.flatMap(({ sequence, event, record }) => {
    if (!record) return []
    const { id, session_id, turn_id, received_at }: RecordEvent = JSON.parse(event)
    const content_status = 'status' in record.content ? record.content.status : 'present'
    const address = { session_id: session_id ?? '', turn_id: turn_id ?? '', sequence }
    return [storedRecord({ ...address, ...record, event_id: id, received_ms: Date.parse(received_at), content_status })]
  })
  const outline = outlineTurns(records)
  const head = headOf({ ...summarise(judgement.session_id, records).summary, ...judgement }, outline)
  async function* turns(): AsyncGenerator<Turn> {
    for (const turn of outline) yield fillTurn(turn, (record) => openRecord(record, contents.get(record.sequence)))
  }
  const files: Record<string, string> = {}
  for (const format of ['html', 'json'] as const) {
    files[FILES[format]] = ''
    for await (const text of EXPORTS[format].write(head, turns())) files[FILES[format]] += text
  }
  return files
}
