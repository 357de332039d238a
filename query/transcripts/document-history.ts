import { z } from 'zod'
import { rfc3339 } from '../../core/clock.ts'
import { verdictOf, verdictSchema } from '../../core/model/attribution.ts'
import type { FactsOf } from '../../core/model/facts.ts'
import type { Database } from '../../core/store/database.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import type { TurnOutline } from './outline.ts'
import { readerOf } from './reader.ts'

export const documentUseSchema = z
  .object({
    session_id: z.string(),
    attribution: verdictSchema,
    started_at: z.string().describe('The start of the first turn on this document'),
    turn_id: z.string(),
    turns: z.number(),
    reads: z.number(),
    writes: z.number().describe('Tool calls that the sender labels as writing, and that did not fail'),
    unapproved_writes: z.number().describe('Writes that the user did not approve by hand'),
    tools: z.array(z.string()),
  })
  .meta({ id: 'DocumentUse' })
export type DocumentUse = z.infer<typeof documentUseSchema>

/** What the agent did in the turns of one session that had this document open. */
export async function readDocumentUse(database: Database, summary: SessionSummary, url: string): Promise<DocumentUse> {
  const { session_id, adopted_turns } = summary
  const [reader, rows] = await Promise.all([
    readerOf(database, summary, false),
    database.query<{ sequence: number }>(
      `SELECT sequence FROM records WHERE session_id IN {sessions:Array(String)} AND document = {url:String}`,
      { sessions: adopted_turns.length > 0 ? [session_id, ''] : [session_id], url },
    ),
  ])
  const prompts = new Set(rows.map(({ sequence }) => sequence))
  const isOnDocument = ({ prompt }: TurnOutline): boolean =>
    prompt?.records.some(({ sequence }) => prompts.has(sequence)) ?? false
  const turns: { id: string; start: number; calls: FactsOf<'tool_call'>[] }[] = []
  for await (const outline of reader.outlines()) {
    for (const { id, start, steps } of outline.filter(isOnDocument))
      turns.push({ id, start, calls: steps.flatMap(({ facts }) => (facts.type === 'tool_call' ? [facts] : [])) })
  }
  const calls = turns.flatMap((turn) => turn.calls)
  const doing = (access: string): typeof calls =>
    calls.filter((call) => call.success !== false && call.read_write?.includes(access))
  return {
    session_id,
    attribution: verdictOf(summary.attribution),
    started_at: rfc3339(turns[0]?.start ?? summary.started),
    turn_id: turns[0]?.id ?? '',
    turns: turns.length,
    reads: doing('read').length,
    writes: doing('write').length,
    unapproved_writes: doing('write').filter(({ approval }) => approval !== 'manual').length,
    tools: [...new Set(calls.flatMap(({ name }) => name ?? []))],
  }
}
