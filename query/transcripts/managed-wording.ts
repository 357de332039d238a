import type { Setup } from '../../core/model/facts.ts'
import type { StepVariant } from './schema.ts'

// The wording of what only a managed agent's session has.

type ToolCall = Extract<StepVariant, { type: 'tool_call' }>
type Other = Extract<StepVariant, { type: 'other' }>
export type Phrase = string | false | null | undefined

/** Anyone who holds an API key can prompt, confirm or interrupt, and the service does not say who did. */
export const CLIENT = 'an API client'
export const GAP_NOTE =
  'The session was deleted before it was known to be read in full. Its last events may be missing.'

const plain = (name: string): string => name.replaceAll('_', ' ')
const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1)
const joined = (phrases: Phrase[]): string => phrases.filter(Boolean).join(', ')

export const isManaged = ({ token }: Partial<Pick<StepVariant, 'token'>>): boolean => token === 'connector'

/** What the session ran as and where, each under its heading. */
export function setupLines({ agent, environment }: Setup): [heading: string, line: string][] {
  const lines: [string, string][] = []
  if (agent) {
    const version = agent.version !== null && `version ${agent.version}`
    lines.push(['Agent', joined([nameAndId(agent), version, agent.model])])
  }
  if (environment) lines.push(['Environment', nameAndId(environment)], ['Network', networkLine(environment)])
  return lines
}

function nameAndId({ name, id }: { name: string | null; id: string | null }): string {
  return name && id ? `${name} (${id})` : (name ?? id ?? 'unknown')
}

function networkLine(environment: NonNullable<Setup['environment']>): string {
  const { networking, allowed_hosts, allow_mcp_servers, allow_package_managers } = environment
  if (networking === null) return 'unknown, since the environment could not be read'
  if (networking === 'self_hosted') return 'self-hosted, so the service sets no policy'
  if (networking !== 'limited') return plain(networking)
  return joined([
    `limited to ${allowed_hosts ?? 0} listed ${allowed_hosts === 1 ? 'host' : 'hosts'}`,
    `MCP servers ${allow_mcp_servers ? 'allowed' : 'only if listed'}`,
    `package managers ${allow_package_managers ? 'allowed' : 'only if listed'}`,
  ])
}

/** Null where the usual words fit. */
export function managedApproval(step: ToolCall): string | null {
  if (!isManaged(step)) return null
  if (step.approval === 'manual') return `confirmed by ${CLIENT}`
  if (step.approval === 'deferred') return 'waiting for a confirmation'
  return step.approval === 'rejected' && step.decided_by === 'user' ? `rejected by ${CLIENT}` : null
}

export function permissionPhrases({ mcp_server, permission }: ToolCall): Phrase[] {
  return [
    mcp_server && `MCP server ${mcp_server}`,
    permission?.policy && `policy: ${plain(permission.policy)}`,
    permission?.reason_code && `reason: ${plain(permission.reason_code)}`,
  ]
}

export function outcomePhrase({ outcome }: Pick<Extract<StepVariant, { type: 'prompt' }>, 'outcome'>): Phrase {
  const most = outcome?.max_iterations
  return outcome && `defines an outcome${most ? `, with at most ${most} ${most === 1 ? 'attempt' : 'attempts'}` : ''}`
}

const TITLES = new Map([
  ['user.interrupt', 'Interrupt'],
  ['user.message', 'Message from the client'],
  ['system.message', 'System message'],
  ['session.error', 'Error'],
  ['workflow_run.error', 'Workflow error'],
  ['session.updated', 'Session updated'],
])

/** Null for an event that we have no words for, which is then shown under its own name. */
export function managedTitle(step: Other): string | null {
  const { change, thread_message, grading } = step
  if (change) return capitalised(plain(`${change.kind} ${change.action}`))
  if (thread_message) {
    const peer = thread_message.agent_name ?? thread_message.thread_id ?? 'another thread'
    return `Message ${thread_message.direction === 'sent' ? 'to' : 'from'} ${peer}`
  }
  if (grading) {
    const number = grading.iteration === null ? '' : ` ${grading.iteration + 1}`
    return `Grading${number}: ${plain(grading.result ?? 'no result')}`
  }
  if (step.possible_gap) return 'Possible gap'
  if (step.changes_tools) return 'Tools or MCP servers changed'
  if (step.stop_reason && !step.routine) return 'Stopped'
  return (isManaged(step) && TITLES.get(step.name ?? '')) || null
}

export function managedPhrases({ change, stop_reason }: Other): Phrase[] {
  const author = change?.changed_by
  return [
    stop_reason && `stop reason: ${plain(stop_reason)}`,
    change && change.kind !== 'session' && change.resource_id,
    change?.parent_id && `in ${change.parent_id}`,
    author && author.type !== 'session' && `by ${plain(author.type)} ${author.id ?? 'unknown'}`,
  ]
}

export function textHeading({ change, grading }: Other): string {
  if (change) return change.kind === 'memory' ? 'Text' : 'Settings'
  return grading ? 'Explanation' : 'Message'
}
