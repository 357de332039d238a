import { sliceWhole } from '../../core/text/placeholders.ts'
import { shortened, subjectOf } from './call-subject.ts'
import { isManaged, managedApproval, managedTitle } from './managed-wording.ts'
import type { StepVariant, Turn } from './schema.ts'
import { promptOf, refusalLine } from './wording.ts'

// What a transcript opens with. It is made from turns as their reader gets them, so whatever is withheld, masked or
// erased there is so here too.

const HEADINGS = ['Written', 'Documents', 'Refused', 'To third parties', 'Commands run'] as const
type Heading = (typeof HEADINGS)[number]

export const MAX_LINES = 25

interface Mention {
  /** Made from metadata alone. */
  what: string
  /** Content, such as a path or a range. */
  subject: string | null
  isUrl?: boolean
}

/** One or more steps that did the same to the same subject. `turn` and `place` are those of the first. */
export interface GlanceLine extends Mention {
  times: number
  turn: number
  place: string
}

export interface GlanceGroup {
  heading: Heading
  lines: GlanceLine[]
  /** The steps for which there was no line left. */
  more: number
}

export interface Glance {
  groups: GlanceGroup[]
  /** Prompts and steps that are left out because the session's owner cannot be shown to have sent them. */
  foreign: number
  lacksContent: boolean
}

const WEB_TOOL = /^web_?(search|fetch)$/i
const FILE_TOOL = /^(read|write|edit|multiedit|notebookedit)$/i
/** These can change anything, whatever their label says. Most have none. */
const COMMAND_TOOL = /^(bash|shell|powershell|(\w+_)?code_execution|execute_(office_js|apps_script))$/i
/** Word labels this tool as reading, though it stages edits. */
const PROPOSING_TOOL = 'propose_doc_edits'

const phrase = (...parts: (string | false | null | undefined)[]): string => shortened(parts.filter(Boolean).join(', '))

function* callMentions(call: Extract<StepVariant, { type: 'tool_call' }>): Generator<[Heading, Mention]> {
  const name = call.name ?? 'unnamed tool'
  const { subject, isFile } = subjectOf(call.input)
  const tool = call.mcp_server ? `${name} on ${call.mcp_server}` : name
  if (call.approval === 'rejected') {
    yield ['Refused', { what: phrase(tool, managedApproval(call) ?? refusalLine(call)), subject }]
    return
  }
  const state =
    (call.success === false && 'failed') ||
    (call.approval === 'deferred' && (managedApproval(call) ?? 'queued for later review')) ||
    (call.success === null && 'no result recorded')
  const mention = { what: phrase(tool, state), subject }
  if (call.read_write?.includes('write')) yield ['Written', mention]
  else if (name === PROPOSING_TOOL) yield ['Written', { what: phrase(tool, 'proposed only', state), subject }]
  if (COMMAND_TOOL.test(name)) yield ['Commands run', mention]
  if (isFile || FILE_TOOL.test(name)) yield ['Documents', mention]
  // A call that failed may still have sent its input. A managed agent's call that waits has sent nothing.
  const isWaiting = isManaged(call) && call.approval === 'deferred' && call.success === null
  if ((call.owner === 'third_party' || WEB_TOOL.test(name)) && !isWaiting) yield ['To third parties', mention]
}

function* mentionsOf(step: StepVariant): Generator<[Heading, Mention]> {
  const named = (text: string | null | undefined): string | null => (text ? shortened(text) : null)
  if (step.type === 'tool_call') yield* callMentions(step)
  if (step.type === 'prompt' && step.document_url)
    yield [
      'Documents',
      { what: 'open in the app', subject: sliceWhole(step.document_url, 0, 2000).toWellFormed(), isUrl: true },
    ]
  if (step.type === 'file_upload')
    yield ['Documents', { what: phrase('upload', step.success === false && 'failed'), subject: named(step.filename) }]
  if (step.type === 'other' && step.change?.kind === 'memory')
    yield ['Written', { what: phrase(managedTitle(step)?.toLowerCase()), subject: named(step.path?.text) }]
  if (step.type === 'model_call' && step.stop_reason === 'refusal')
    yield ['Refused', { what: 'the model declined to answer', subject: null }]
  if (step.edits?.applied) yield ['Written', { what: 'edits applied in Word', subject: null }]
  if (step.edits?.rejected) yield ['Refused', { what: 'proposed edits rejected in Word', subject: null }]
}

/** Takes a session's turns in order. Its size does not grow with theirs. */
export class GlanceBuilder {
  readonly glance: Glance = {
    groups: HEADINGS.map((heading) => ({ heading, lines: [], more: 0 })),
    foreign: 0,
    lacksContent: false,
  }
  #turns = 0

  add(turn: Turn): void {
    this.#turns++
    for (const step of [...(turn.event_ids.length > 0 ? [promptOf(turn)] : []), ...turn.steps]) {
      if (step.foreign) {
        this.glance.foreign++
        continue
      }
      this.glance.lacksContent ||= ['withheld', 'erased', 'expired'].includes(step.content_status)
      for (const [heading, mention] of mentionsOf(step)) this.#note(heading, mention, step.event_ids[0] ?? step.id)
    }
  }

  #note(heading: Heading, mention: Mention, place: string): void {
    const group = this.glance.groups[HEADINGS.indexOf(heading)] as GlanceGroup
    const same = group.lines.find(({ what, subject }) => what === mention.what && subject === mention.subject)
    if (same) same.times++
    else if (group.lines.length < MAX_LINES) group.lines.push({ ...mention, times: 1, turn: this.#turns, place })
    else group.more++
  }
}

export async function glanceAt(turns: AsyncIterable<Turn>): Promise<Glance> {
  const builder = new GlanceBuilder()
  for await (const turn of turns) builder.add(turn)
  return builder.glance
}
