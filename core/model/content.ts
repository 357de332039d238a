import { z } from 'zod'
import type { RecordType } from './facts.ts'

/** The named pieces of content (slots) that transcripts and events show for each type of record. */
export const SLOTS_BY_TYPE = {
  prompt: ['prompt', 'document_url', 'mcp_servers', 'rubric', 'error_message'],
  model_call: ['response', 'error_message'],
  tool_call: ['input', 'output', 'error_message'],
  compaction: ['error_message'],
  file_upload: ['filename', 'error_message'],
  other: ['text', 'error_message'],
  resource_change: ['path', 'text'],
} as const satisfies Record<RecordType, readonly string[]>

export type Slot = (typeof SLOTS_BY_TYPE)[RecordType][number]

/**
 * How complete a piece of content was on arrival, best first. An `excerpt` is one part of a tool's input, such as its
 * path. `blanked` means that the sender replaced the piece with a placeholder.
 */
export const COMPLETENESS = ['whole', 'cut', 'excerpt', 'blanked'] as const
export type Completeness = (typeof COMPLETENESS)[number]

interface Piece {
  text: string
  completeness: Completeness
  /** How release 0.1.0 stored the piece, where that differs. `unread` means that it saw no such piece. */
  formerly?: Completeness | 'unread'
}

/** What stands between the blocks of a reply that came in several records. */
export const BLOCK_SEPARATOR = '\n\n'

export type Pieces = Partial<Record<Slot, Piece>>

export const contentStatusSchema = z.enum(['present', 'withheld', 'erased', 'expired', 'not_sent'])
export type ContentStatus = z.infer<typeof contentStatusSchema>

export const contentSchema = z
  .object({
    text: z.string().nullable(),
    truncated: z.boolean().describe('The sender cut the text short'),
    status: contentStatusSchema.describe('Why `text` is null, unless `present`'),
  })
  .meta({ id: 'Content' })

export type Content = z.infer<typeof contentSchema>
