import type { Pieces, Slot } from '../../model/content.ts'
import type { TelemetryRecord } from '../../model/record.ts'
import { asCount, piecesOf } from '../values.ts'
import { OFFICE_SLOTS } from './attributes.ts'

const TRUNCATION_MARK = '…[truncated]'
/** The lowest limit that `otlp_attr_max_chars` can set. A record does not say which limit was in force. */
const LOWEST_LIMIT = 256
const FULL_LENGTHS: [slot: Slot, key: string][] = [
  ['prompt', 'user.message_chars'],
  ['response', 'response_chars'],
  ['output', 'tool.output_chars'],
]

/** A text was cut if it ends in the mark, or if it is long enough to fill the limit and its full length is greater. */
export function officePieces(record: TelemetryRecord): Pieces {
  const pieces = piecesOf(record, OFFICE_SLOTS, (text) => (text.endsWith(TRUNCATION_MARK) ? 'cut' : 'whole'))
  for (const [slot, key] of FULL_LENGTHS) {
    const piece = pieces[slot]
    if (piece?.completeness !== 'whole' || piece.text.length < LOWEST_LIMIT) continue
    if ((asCount(record.attributes[key]) ?? 0) > piece.text.length)
      pieces[slot] = { text: piece.text, completeness: 'cut', formerly: 'whole' }
  }
  return pieces
}
