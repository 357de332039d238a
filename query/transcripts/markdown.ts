import type { Content } from '../../core/model/content.ts'
import type { Entry } from './arrangement.ts'
import { arrangeSteps } from './arrangement.ts'
import { type Glance, glanceAt } from './glance.ts'
import { glanceNotes, moreLine, NONE, placeLine } from './glance-wording.ts'
import { setupLines } from './managed-wording.ts'
import type { StepVariant, TranscriptHead, Turn } from './schema.ts'
import {
  absenceNote,
  CONFLICT_NOTE,
  CUT_NOTE,
  evidenceLine,
  INCOMPLETE_NOTE,
  notableEvents,
  promptOf,
  readableText,
  routineLine,
  stepContent,
  stepPhrases,
  stepTitle,
  threadTitle,
  usageLine,
  warningOf,
  whose,
} from './wording.ts'

/** Nothing that a sender wrote can become Markdown: long values go in code fences, and short ones are escaped. */
export async function* markdownTranscript(
  head: TranscriptHead,
  turns: () => AsyncIterable<Turn>,
): AsyncGenerator<string> {
  const { level, evidence } = head.attribution
  yield blocks([
    `# Session ${inline(head.session_id)}`,
    [
      `- User: ${inline(whose(head.attribution))} (${level})`,
      ...evidence.map((piece) => `  - Evidence: ${inline(evidenceLine(piece))}`),
      `- Source: ${inline(head.source)}`,
      ...setupLines(head).map(([heading, line]) => `- ${heading}: ${inline(line)}`),
      `- Time: ${head.started_at} to ${head.ended_at}`,
      `- Tokens: ${usageLine(head.usage)}`,
    ].join('\n'),
  ])
  yield summary(await glanceAt(turns()))
  let number = 0
  for await (const turn of turns()) {
    const { entries, routine } = arrangeSteps(turn.steps)
    yield blocks([
      `## Turn ${++number}, ${turn.started_at}`,
      turn.complete ? '' : `*${INCOMPLETE_NOTE}*`,
      ...body(promptOf(turn)),
      ...conflicts(turn.conflicts),
      ...entries.flatMap(entry),
      routine.length > 0 ? `*${routineLine(routine.length)} left out; the other formats have every record.*` : '',
    ])
  }
}

function summary(glance: Glance): string {
  const groups = glance.groups.flatMap(({ heading, lines, more }) => [
    `- ${heading}:${lines.length === 0 ? ` ${NONE}` : ''}`,
    // The turn comes first, so that a sender's text never starts a line, where it could open a list or a quote.
    ...lines.map(
      (line) => `  - ${placeLine(line)}: ${inline(line.what)}${line.subject ? `, ${code(line.subject)}` : ''}`,
    ),
    ...(more > 0 ? [`  - ${moreLine(more)}`] : []),
  ])
  return blocks(['## At a glance', groups.join('\n'), ...glanceNotes(glance).map((note) => `*${note}*`)])
}

function entry(one: Entry): string[] {
  if (one.type !== 'thread') return [`### ${inline(stepTitle(one))}`, ...body(one), ...conflicts(one.conflicts)]
  // Every line is quoted, whichever line ending a sender used, so that no text can leave its code fence.
  const quoted = blocks(one.entries.flatMap(entry))
    .trimEnd()
    .replace(/\r\n?|\n/g, '\n> ')
  return [`### ${inline(threadTitle(one.thread))}`, `> ${quoted}`]
}

function body(step: StepVariant): string[] {
  const [events, warning] = [notableEvents(step), warningOf(step)]
  return [
    warning ? `**${warning}**` : '',
    inline([step.started_at, ...stepPhrases(step)].join(' · ')),
    step.type === 'prompt' && step.document_url ? `Document: ${code(step.document_url)}` : '',
    events.length > 0 ? `Events: ${events.map(code).join(', ')}` : '',
    ...stepContent(step).flatMap(([heading, content]) => piece(heading, content)),
  ]
}

function conflicts(variants: StepVariant[]): string[] {
  return variants.flatMap((variant) => [
    `#### Conflict: ${inline(stepTitle(variant))}`,
    `*${CONFLICT_NOTE}*`,
    ...body(variant),
  ])
}

function piece(heading: string, content: Content): string[] {
  if (content.text === null) return [`**${heading}:** *${absenceNote(content)}*`]
  const text = readableText(heading, content.text)
  const fence = '`'.repeat(Math.max(3, longestBacktickRun(text) + 1))
  return [`**${heading}:**`, `${fence}text\n${text}\n${fence}`, content.truncated ? `*${CUT_NOTE}*` : '']
}

function blocks(parts: string[]): string {
  return `${parts.filter(Boolean).join('\n\n')}\n\n`
}

function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ')
}

/**
 * Escapes Markdown. An underscore between letters is not emphasis, so it is left alone and `read_doc_section` stays
 * readable.
 */
function inline(text: string): string {
  return oneLine(text).replace(/[\\`*[\]<>&|~#$]|(?<![\p{L}\d])_|_(?![\p{L}\d])|:(?=\/\/)/gu, '\\$&')
}

function code(text: string): string {
  const ticks = '`'.repeat(longestBacktickRun(text) + 1)
  const padding = ticks.length > 1 ? ' ' : ''
  return `${ticks}${padding}${oneLine(text)}${padding}${ticks}`
}

function longestBacktickRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0)
}
