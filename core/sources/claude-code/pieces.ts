import type { Completeness, Pieces } from '../../model/content.ts'
import type { TelemetryRecord } from '../../model/record.ts'
import { asText, piecesOf } from '../values.ts'
import { BLANK, SLOTS } from './attributes.ts'

const CUT_AT = 61_440
/** Ends each long string inside a tool's input. */
const CUT_VALUE = /…\[\d+ chars\]"/

function completenessOf(text: string): Completeness {
  if (text === BLANK) return 'blanked'
  return text.length >= CUT_AT || /\[truncated[^\]]{0,60}\]\s*$/i.test(text.slice(-80)) ? 'cut' : 'whole'
}

export function claudeCodePieces(record: TelemetryRecord): Pieces {
  const pieces = { ...toolOutput(record), ...piecesOf(record, SLOTS, completenessOf) }
  const input = betterInput(record, pieces.input)
  return input ? { ...pieces, input } : pieces
}

/** Only `tool_input` is all of a call's input. A refused call has only its parameters, its command or its path. */
function betterInput({ attributes: a }: TelemetryRecord, input: Pieces['input']): Pieces['input'] {
  if (!input) {
    const hasPath = a.tool_name !== undefined && typeof a.file_path === 'string' && a.file_path !== BLANK
    return hasPath ? { text: asText(a.file_path ?? ''), completeness: 'excerpt', formerly: 'unread' } : undefined
  }
  if (input.completeness !== 'whole') return undefined
  if (input.text !== asText(a.tool_input ?? '')) return { ...input, completeness: 'excerpt', formerly: 'whole' }
  return CUT_VALUE.test(input.text) ? { ...input, completeness: 'cut', formerly: 'whole' } : undefined
}

function toolOutput({ events }: TelemetryRecord): Pieces {
  const attributes = events?.find(({ name }) => name === 'tool.output')?.attributes ?? {}
  const plain = attributes.output ?? attributes.content
  const output = plain === undefined ? attributes.diff : plain
  if (output === undefined) return {}
  const piece = { text: asText(output), completeness: completenessOf(asText(output)) }
  return { output: plain === undefined ? { ...piece, formerly: 'unread' } : piece }
}
