import type { Content } from '../../core/model/content.ts'
import type { Entry } from './arrangement.ts'
import { arrangeSteps } from './arrangement.ts'
import { type Glance, glanceAt } from './glance.ts'
import { glanceNotes, moreLine, NONE, placeLine } from './glance-wording.ts'
import { setupLines } from './managed-wording.ts'
import type { StepVariant, TranscriptHead, Turn } from './schema.ts'
import * as words from './wording.ts'

const STYLE = `
  @page { margin: 18mm }
  body { font: 10.5pt/1.5 system-ui, sans-serif; color: #1c2230; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
  h1 { font-size: 1.35rem; overflow-wrap: anywhere } h2 { font-size: 1.05rem; border-top: 1px solid #c9ced8; padding-top: 1rem; margin-top: 2rem }
  h3 { font-size: .95rem; margin: 0 } h4 { font-size: .8rem; margin: .6rem 0 .1rem; color: #4d5668 }
  h2, h3, h4, .facts { break-after: avoid } p { margin: .15rem 0; overflow-wrap: anywhere }
  dl { display: grid; grid-template-columns: 7rem 1fr; gap: .2rem 1rem } dt { color: #4d5668; grid-column: 1 } dd { margin: 0; grid-column: 2; overflow-wrap: anywhere }
  article { margin: .9rem 0 0 1rem; padding-left: .9rem; border-left: 2px solid #c9ced8 } .conflict { border-color: #b3261e }
  pre { margin: 0; padding: .5rem .7rem; border: 1px solid #dde1e8; border-radius: 4px; white-space: pre-wrap; overflow-wrap: anywhere; font: 8.5pt/1.45 ui-monospace, monospace; unicode-bidi: plaintext }
  pre.prose { font: inherit; background: #f3f5f9 } .facts { color: #4d5668; font-size: .85rem } .note { font-style: italic; color: #7a4a00 }
  @media print { body { margin: 0; max-width: none } }`

const HTML_POLICY = "default-src 'none'; style-src 'unsafe-inline'"

const text = (value: string): string => value.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
const note = (sentence: string): string => `<p class="note">${text(sentence)}</p>`

/** A self-contained HTML file with no script. Everything that a sender wrote must be escaped with `text`. */
export async function* htmlTranscript(head: TranscriptHead, turns: () => AsyncIterable<Turn>): AsyncGenerator<string> {
  const { level, evidence } = head.attribution
  const setup = setupLines(head).map(([heading, line]) => `<dt>${heading}</dt><dd>${text(line)}</dd>`)
  yield `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="${HTML_POLICY}">
<title>Session ${text(head.session_id)}</title><style>${STYLE}</style></head><body><main>
<h1>Session ${text(head.session_id)}</h1>
<dl><dt>User</dt><dd><b>${text(words.whose(head.attribution))}</b> (${level})</dd>
${evidence.length > 0 ? '<dt>Evidence</dt>' : ''}${evidence.map((piece) => `<dd>${text(words.evidenceLine(piece))}</dd>`).join('')}
<dt>Source</dt><dd>${text(head.source)}</dd><dt>Time</dt><dd>${head.started_at} to ${head.ended_at}</dd>
${setup.join('')}<dt>Tokens</dt><dd>${words.usageLine(head.usage)}</dd></dl>\n`
  yield summary(await glanceAt(turns()))
  let number = 0
  for await (const turn of turns()) {
    const { entries, routine } = arrangeSteps(turn.steps)
    const steps = entries.map(entry)
    if (routine.length > 0)
      steps.push(
        `<details><summary>${words.routineLine(routine.length)}</summary>${routine.map(entry).join('')}</details>`,
      )
    const opening =
      (turn.complete ? '' : note(words.INCOMPLETE_NOTE)) + body(words.promptOf(turn)) + conflicts(turn.conflicts)
    yield `<section><h2>Turn ${++number}</h2>${opening}\n${steps.join('\n')}</section>\n`
  }
  yield `<p class="facts">End of the transcript: ${number} ${number === 1 ? 'turn' : 'turns'}.</p></main></body></html>\n`
}

/** A bundle's verifier takes each `section` for a turn and each `pre` for a step's text, so this uses neither. */
function summary(glance: Glance): string {
  const groups = glance.groups.map(({ heading, lines, more }) => {
    const shown = lines.map(
      (line) => `${line.subject ? `<bdi>${text(line.subject)}</bdi>: ` : ''}${text(line.what)} (${placeLine(line)})`,
    )
    if (more > 0) shown.push(moreLine(more))
    return `<dt>${heading}</dt><dd>${shown.join('</dd><dd>') || NONE}</dd>`
  })
  return `<h2>At a glance</h2><dl>${groups.join('')}</dl>${glanceNotes(glance).map(note).join('')}\n`
}

function entry(one: Entry): string {
  if (one.type !== 'thread') return article(one, '') + conflicts(one.conflicts)
  return `<article><h3>${text(words.threadTitle(one.thread))}</h3>${one.entries.map(entry).join('\n')}</article>`
}

function article(step: StepVariant, warning: string): string {
  const opening = warning ? `<article class="conflict"><h3>Conflict: ` : '<article><h3>'
  return `${opening}${text(words.stepTitle(step))}</h3>${warning && note(warning)}${body(step)}</article>`
}

function conflicts(variants: StepVariant[]): string {
  return variants.map((variant) => article(variant, words.CONFLICT_NOTE)).join('')
}

function body(step: StepVariant): string {
  const facts = [step.started_at, ...words.stepPhrases(step), ...words.notableEvents(step)].join(' · ')
  const document = step.type === 'prompt' && step.document_url ? `<p>Document: ${text(step.document_url)}</p>` : ''
  const pieces = words.stepContent(step).map(([heading, content]) => `<h4>${heading}</h4>${piece(heading, content)}`)
  const warning = words.warningOf(step)
  return `${warning ? note(warning) : ''}<p class="facts">${text(facts)}</p>${document}${pieces.join('')}`
}

function piece(heading: string, content: Content): string {
  if (content.text === null) return note(words.absenceNote(content))
  const kind = words.isProse(heading) ? ' class="prose"' : ''
  return `<pre${kind}>\n${text(words.readableText(heading, content.text))}</pre>${content.truncated ? note(words.CUT_NOTE) : ''}`
}
