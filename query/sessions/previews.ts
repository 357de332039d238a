import { z } from 'zod'
import { VALUE_SEPARATOR } from '../../core/model/split.ts'
import type { Database } from '../../core/store/database.ts'
import { contentOf, readOpened } from '../records/content.ts'
import { contentMatch, folded, spellingsOf } from '../records/text-match.ts'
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
const CONTEXT_CHARS = 70
const MATCHES_EACH = 2

/** Reads a short excerpt of each session's content, by session id. */
export async function readPreviews(
  database: Database,
  sessions: SessionSummary[],
  term?: string,
): Promise<Map<string, Preview>> {
  const [openings, matches] = await Promise.all([
    readOpenings(database, sessions),
    term ? readMatches(database, sessions, term) : [],
  ])
  return new Map(
    sessions.map(({ session_id, first_prompt, adopted_turns }) => {
      const own = matches.filter((match) =>
        match.session_id ? match.session_id === session_id : adopted_turns.includes(match.turn_id),
      )
      const opening = openings.get(first_prompt?.sequence ?? 0)
      const found = own.slice(0, MATCHES_EACH).map(({ event_id, text }) => ({ event_id, text }))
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
): Promise<Map<number, Omit<Preview, 'matches'>>> {
  const prompts = await readOpened(
    database,
    sessions.flatMap(({ session_id, adopted_turns }) => (adopted_turns.length > 0 ? [session_id, ''] : [session_id])),
    sessions.flatMap(({ first_prompt }) => first_prompt?.sequence ?? []),
  )
  return new Map(
    prompts.map((record) => [
      record.sequence,
      {
        prompt: contentOf([record], 'prompt')?.text?.slice(0, PROMPT_CHARS).toWellFormed() ?? null,
        document_url: contentOf([record], 'document_url')?.text ?? null,
      },
    ]),
  )
}

interface Match {
  session_id: string
  turn_id: string
  event_id: string
  text: string
}

async function readMatches(database: Database, sessions: SessionSummary[], term: string): Promise<Match[]> {
  const { sql, parameters } = contentMatch(term)
  const rows = await database.query<Omit<Match, 'text'> & { before: string; after: string }>(
    `WITH greatest(1, arrayMax(arrayMap(spelling -> positionUTF8(${folded('content_text')}, ${folded('spelling')}), {spellings:Array(String)}))) AS at
     SELECT session_id, turn_id, event_id,
            substringUTF8(content_text, greatest(1, at - ${CONTEXT_CHARS}), least(at - 1, ${CONTEXT_CHARS})) AS before,
            substringUTF8(content_text, at, {length:UInt32}) AS after
     FROM records
     WHERE (session_id IN {sessions:Array(String)} OR session_id = '' AND turn_id IN {turns:Array(String)}) AND ${sql}
     ORDER BY sequence
     LIMIT ${MATCHES_EACH} BY session_id, if(session_id = '', turn_id, '')`,
    {
      ...parameters,
      spellings: spellingsOf(term),
      length: term.length + 2 * CONTEXT_CHARS,
      sessions: sessions.map(({ session_id }) => session_id),
      turns: sessions.flatMap(({ adopted_turns }) => adopted_turns),
    },
  )
  return rows.map(({ before, after, ...row }) => ({
    ...row,
    text: `${before.split(VALUE_SEPARATOR).at(-1)}${after.split(VALUE_SEPARATOR)[0]}`,
  }))
}
