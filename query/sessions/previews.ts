import { setImmediate as otherWork } from 'node:timers/promises'
import { z } from 'zod'
import { VALUE_SEPARATOR } from '../../core/model/split.ts'
import type { Database } from '../../core/store/database.ts'
import { sliceWhole } from '../../core/text/placeholders.ts'
import { contentOf, type Mask, readOpened } from '../records/content.ts'
import { contentMatch } from '../records/text-match.ts'
import { snippetOf } from './snippet.ts'
import type { SessionSummary } from './summary.ts'

export const previewSchema = z.object({
  prompt: z.string().nullable().describe('The start of the first prompt'),
  document_url: z.string().nullable(),
  matches: z
    .array(z.object({ event_id: z.string(), text: z.string() }))
    .describe('The first few places where `q` occurs'),
})
export type Preview = z.infer<typeof previewSchema>

const PROMPT_CHARS = 200
/** A match further into a record than this gives the record's start as its snippet. */
const SNIPPED_CHARS = 65_536
const MATCHES_EACH = 2

/** Reads a short excerpt of each session's content, by session id. */
export async function readPreviews(
  database: Database,
  sessions: SessionSummary[],
  terms: string[] = [],
  mask?: Mask,
): Promise<Map<string, Preview>> {
  const [openings, matches] = await Promise.all([
    readOpenings(database, sessions, mask),
    Promise.all(
      terms.map((term) => readMatches(database, sessions, term, terms.length > 1 ? 1 : MATCHES_EACH, mask)),
    ).then((all) => all.flat()),
  ])
  return new Map(
    sessions.map(({ session_id, first_prompt, adopted_turns }) => {
      const own = matches.filter((match) =>
        match.session_id ? match.session_id === session_id : adopted_turns.includes(match.turn_id),
      )
      const opening = openings.get(first_prompt?.sequence ?? 0)
      const found = [...new Map(own.map(({ event_id, text }) => [text + event_id, { event_id, text }])).values()].slice(
        0,
        Math.max(MATCHES_EACH, terms.length),
      )
      return [
        session_id,
        { prompt: opening?.prompt ?? null, document_url: opening?.document_url ?? null, matches: found },
      ]
    }),
  )
}

async function readOpenings(
  database: Database,
  sessions: SessionSummary[],
  mask: Mask | undefined,
): Promise<Map<number, Omit<Preview, 'matches'>>> {
  const prompts = await readOpened(
    database,
    sessions.flatMap(({ session_id, adopted_turns }) => (adopted_turns.length > 0 ? [session_id, ''] : [session_id])),
    sessions.flatMap(({ first_prompt }) => first_prompt?.sequence ?? []),
    undefined,
    mask,
  )
  return new Map(
    prompts.map((record) => [
      record.sequence,
      {
        prompt: startOf(contentOf([record], 'prompt')?.text ?? null),
        document_url: contentOf([record], 'document_url')?.text ?? null,
      },
    ]),
  )
}

function startOf(prompt: string | null): string | null {
  return prompt && sliceWhole(prompt, 0, PROMPT_CHARS).toWellFormed()
}

interface Match {
  session_id: string
  turn_id: string
  event_id: string
  text: string
}

async function readMatches(
  database: Database,
  sessions: SessionSummary[],
  term: string,
  each: number,
  mask: Mask | undefined,
): Promise<Match[]> {
  const { sql, parameters } = contentMatch(term)
  const rows = await database.query<Match & { sequence: number; layout: string; bytes: number }>(
    `SELECT session_id, turn_id, event_id, leftUTF8(content_text, ${SNIPPED_CHARS}) AS text,
            sequence, content_layout AS layout, length(content_text) AS bytes
     FROM records
     WHERE (session_id IN {sessions:Array(String)} OR session_id = '' AND turn_id IN {turns:Array(String)}) AND ${sql}
     ORDER BY sequence
     LIMIT ${each} BY session_id, if(session_id = '', turn_id, '')`,
    {
      ...parameters,
      sessions: sessions.map(({ session_id }) => session_id),
      turns: sessions.flatMap(({ adopted_turns }) => adopted_turns),
    },
  )
  const matches: Match[] = []
  for (const { sequence, layout, bytes, ...row } of rows) {
    const masked = await mask?.excerpt(sequence, { layout, text: row.text }, bytes > Buffer.byteLength(row.text), term)
    matches.push({ ...row, text: snippetOf((masked ?? row).text.split(VALUE_SEPARATOR), masked?.hiding ?? term) })
    await otherWork()
  }
  return matches
}
