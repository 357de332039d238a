import { appName } from '../../core/model/app-names.ts'
import type { Attribution, Evidence } from '../../core/model/attribution.ts'
import type { Content } from '../../core/model/content.ts'
import type { Thread, Usage } from '../../core/model/facts.ts'
import { INTERRUPTED } from '../../core/model/interrupted.ts'
import { userLabel } from '../../core/model/user-names.ts'
import { withoutJsonEscapes } from '../../core/text/readable.ts'
import {
  CLIENT,
  GAP_NOTE,
  isManaged,
  managedApproval,
  managedPhrases,
  managedTitle,
  outcomePhrase,
  type Phrase,
  permissionPhrases,
  textHeading,
} from './managed-wording.ts'
import type { StepVariant, Turn } from './schema.ts'

// The wording of transcripts, shared by every export format and the console.

const APPROVALS = new Map([
  ['manual', 'approved by the user'],
  ['auto_accept', 'approved automatically'],
  ['deferred', 'queued for later review'],
  ['rejected', 'rejected'],
])
const ACCESS = new Map([
  ['read', 'reads'],
  ['write', 'writes'],
  ['read_write', 'reads and writes'],
])
const ABSENCE: Record<Exclude<Content['status'], 'present'>, string> = {
  withheld: 'Withheld: you may not read content.',
  erased: 'Erased.',
  expired: 'Removed at the end of its retention period.',
  not_sent: 'Not sent.',
}

export const CUT_NOTE = 'Cut off by the sender; the rest was never sent.'
export const INCOMPLETE_NOTE =
  'The record of this prompt has not arrived. The turn may still be running, or the pane was closed.'
export const CONFLICT_NOTE = 'Another record describes the same step, and says something else or is trusted less.'

const FOREIGN_SENDERS: Record<StepVariant['token'], string> = {
  shared: 'the shared token, which every employee can read',
  revoked: 'a token that has been revoked',
  user: "another user's token",
  stale: "another user's token",
  connector: 'a connector',
}

/** A warning for a prompt or step that the session's verified user cannot be shown to have sent. */
export function foreignNote({ foreign, token }: Pick<StepVariant, 'foreign' | 'token'>): string | null {
  return foreign ? `Not verified: sent with ${FOREIGN_SENDERS[token]}.` : null
}

/** What a reader must know before trusting a step, or the transcript around it. */
export function warningOf(step: StepVariant): string | null {
  return foreignNote(step) ?? (step.type === 'other' && step.possible_gap ? GAP_NOTE : null)
}

export const NOT_TYPED_NOTE = 'made by a program, not typed by the user'

const DECIDERS = new Map([
  ['user', 'the user'],
  ['config', 'a setting'],
  ['hook', 'a hook'],
  ['policy', 'a policy'],
])

/** Who refused a call, where that is known. */
export function refusalLine({ approval, decided_by }: Extract<StepVariant, { type: 'tool_call' }>): string | null {
  return approval === 'rejected' && decided_by ? `rejected by ${DECIDERS.get(decided_by) ?? decided_by}` : null
}

export const threadTitle = ({ id, name }: Thread): string => `Subagent: ${name ?? id}`

export function routineLine(records: number): string {
  return `${number(records)} housekeeping ${records === 1 ? 'record' : 'records'}`
}

/** A title or a summary is the model's text too, but was never said to the user. */
export function isReply({ purpose }: Extract<StepVariant, { type: 'model_call' }>): boolean {
  return (purpose ?? 'answer') === 'answer'
}

/** A call that was refused, or still waits, has been run by nobody. */
export function isRunByProvider(step: Extract<StepVariant, { type: 'tool_call' }>): boolean {
  const isHeldUp = isManaged(step) && (step.approval === 'rejected' || step.approval === 'deferred')
  return step.caller === 'server_tool' && !isHeldUp
}

function approvalName(approval: string): string {
  return APPROVALS.get(approval) ?? approval
}

export function whose({ user, candidates }: Attribution): string {
  return user ? userLabel(user) : candidates.map((candidate) => userLabel(candidate.user)).join(' or ') || 'unknown'
}

export function evidenceLine({ description, disagrees }: Evidence): string {
  return disagrees ? `Disagrees: ${description}` : description
}

export function absenceNote({ status }: Content): string {
  return status === 'present' ? '' : ABSENCE[status]
}

export const number = (value: number): string => value.toLocaleString('en-US')

export function usageLine({ input, output, cache_read, cache_creation }: Usage): string {
  return `${number(input)} in, ${number(output)} out, ${number(cache_read)} read from cache, ${number(cache_creation)} written to it`
}

export const costLine = (usd: number): string => `USD ${usd.toFixed(usd < 1 ? 4 : 2)}`

export function durationLine(milliseconds: number): string {
  if (milliseconds < 1000) return `${milliseconds} ms`
  if (milliseconds < 60_000) return `${(milliseconds / 1000).toFixed(1)} s`
  const seconds = Math.round(milliseconds / 1000)
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`
}

export function failureLine(step: Pick<StepVariant, 'success' | 'error' | 'token'>): string | null {
  const { success, error } = step
  if (success !== false && !error) return null
  if (error?.type === 'APIUserAbortError') return 'stopped by the user (APIUserAbortError)'
  if (error?.type === INTERRUPTED) return `interrupted by ${isManaged(step) ? CLIENT : 'the user'}`
  return ['failed', error?.type && `with ${error.type}`, error?.phase && `in phase ${error.phase}`]
    .filter(Boolean)
    .join(' ')
}

export function stepTitle(step: StepVariant): string {
  switch (step.type) {
    case 'prompt':
      return 'Prompt'
    case 'model_call':
      return `Model call${step.model ? `: ${step.model}` : ''}`
    case 'tool_call':
      return `Tool: ${step.name ?? 'unnamed'}`
    case 'compaction':
      return 'Conversation compacted'
    case 'file_upload':
      return `Upload${step.filename ? `: ${step.filename}` : ''}`
    case 'other':
      return managedTitle(step) ?? `Other record${step.name ? `: ${step.name}` : ''}`
  }
}

const counted = (value: number | null | undefined, what: string): Phrase =>
  typeof value === 'number' && `${number(value)} ${what}`
const spoken = (phrases: Phrase[]): string[] => phrases.filter((phrase) => typeof phrase === 'string')

/** The step's particulars, each a short phrase. */
export function stepPhrases(step: StepVariant): string[] {
  const isTool = step.type === 'tool_call'
  const outcome =
    !(isTool && step.approval === 'rejected') && (failureLine(step) ?? (isTool && step.success && 'succeeded'))
  return spoken([...particulars(step), outcome, step.duration_ms !== null && durationLine(step.duration_ms)])
}

function particulars(step: StepVariant): Phrase[] {
  switch (step.type) {
    case 'prompt':
      return turnPhrases(step)
    case 'model_call':
      return [
        !isReply(step) && `purpose: ${step.purpose}`,
        step.usage && `tokens: ${usageLine(step.usage)}`,
        step.cost_usd !== null && costLine(step.cost_usd),
        step.stop_reason && `stop reason ${step.stop_reason}`,
      ]
    case 'tool_call':
      return [
        step.read_write && (ACCESS.get(step.read_write) ?? step.read_write),
        managedApproval(step) ?? refusalLine(step) ?? (step.approval && approvalName(step.approval)),
        ...permissionPhrases(step),
        isRunByProvider(step) && 'run by the model provider',
        step.owner === 'third_party' && 'third-party tool',
        counted(step.cells?.read, 'cells read'),
        counted(step.cells?.written, 'cells written'),
        counted(step.cells?.copied, 'cells copied'),
      ]
    case 'compaction':
      return [counted(step.pre_tokens, 'tokens before'), counted(step.post_tokens, 'after'), step.trigger]
    case 'file_upload':
      return [step.mime_type, counted(step.size_bytes, 'bytes')]
    case 'other':
      if (!isManaged(step)) return [step.service && `from ${step.service}`]
      return [...managedPhrases(step), step.grading?.usage && `grader's tokens: ${usageLine(step.grading.usage)}`]
  }
}

export function turnPhrases(
  turn: Pick<Turn, 'surface' | 'vendor' | 'platform' | 'model' | 'mcp' | 'attachments' | 'typed_by_user' | 'outcome'>,
): string[] {
  const { mcp, attachments } = turn
  return spoken([
    appName(turn.surface, turn.vendor),
    turn.typed_by_user === false && NOT_TYPED_NOTE,
    outcomePhrase(turn),
    turn.platform,
    turn.model,
    Boolean(mcp?.configured) && `${mcp?.connected ?? 0} of ${mcp?.configured} MCP servers connected`,
    Boolean(mcp?.failed) && `${mcp?.failed} failed to connect`,
    mcp?.fetch_status &&
      !['success', 'not_attempted'].includes(mcp.fetch_status) &&
      `MCP registry: ${mcp.fetch_status}`,
    Boolean(attachments?.count) && `${attachments?.count} attached`,
  ])
}

/** The pieces of content that a step shows, each under its heading. */
export function stepContent(step: StepVariant): [heading: string, content: Content][] {
  const pieces: [string, Content | null][] = []
  if (step.type === 'prompt')
    pieces.push(['Prompt', step.prompt], ['Rubric', step.rubric ?? null], ['MCP servers', step.mcp_servers])
  if (step.type === 'model_call') pieces.push([isReply(step) ? 'Reply' : 'Generated text', step.response])
  if (step.type === 'tool_call') pieces.push(['Input', step.input], ['Output', step.output])
  if (step.type === 'other') pieces.push(['Path', step.path ?? null], [textHeading(step), step.text ?? null])
  pieces.push(['Error', step.error_message])
  if (Object.keys(step.attributes).length > 0) {
    pieces.push([
      'Other attributes',
      { text: JSON.stringify(step.attributes, null, 2), truncated: false, status: 'present' },
    ])
  }
  return pieces.filter((piece): piece is [string, Content] => piece[1] !== null)
}

/** Whether the piece under this heading is written for people, and so is not set as code. */
export function isProse(heading: string): boolean {
  return ['Prompt', 'Reply', 'Rubric', 'Message', 'Explanation'].includes(heading)
}

/** A piece of content as the readable formats show it. The JSON and the CSV give it exactly as it was sent. */
export function readableText(heading: string, text: string): string {
  return heading === 'Input' || heading === 'Output' ? withoutJsonEscapes(text) : text
}

const ROUTINE_EVENTS =
  /^(first_token|stream_complete|tool_(init|run|result)|compaction_(start|complete)|office_agent\.token\.usage)$/

/** The names of the span events that say something the step's other fields do not. */
export function notableEvents({ events }: Pick<StepVariant, 'events'>): string[] {
  return [...new Set(events.map(({ name }) => name).filter((name) => !ROUTINE_EVENTS.test(name)))]
}

/** A turn's own record, in the shape of a step. */
export function promptOf(turn: Turn): StepVariant {
  return { ...turn, type: 'prompt' }
}
