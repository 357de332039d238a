/** One line of a request to `/v1/hooks`. The id is fixed before the first attempt, so a resend counts once. */
export interface Envelope {
  id: string
  time: string
  product: 'claude-code' | 'codebuddy'
  event: Record<string, unknown>
}

export type LossReason = 'spool_full' | 'too_large' | 'refused'

const LOSS = 'EventsLost'
const MAX_NAME = 200
const RESULT_EVENTS: unknown[] = ['PostToolUse', 'PostToolUseFailure']
const OUTLINE_FIELDS = 'hook_event_name session_id prompt_id agent_id agent_type tool_name tool_use_id'.split(' ')

const short = (value: unknown): string | undefined => (typeof value === 'string' ? value.slice(0, MAX_NAME) : undefined)

export function stamp(event: Envelope['event'], id: string, now: number): Envelope {
  // Only CodeBuddy names its client. The environment is no guide, because one agent can start the other.
  const product = typeof event.client === 'string' ? 'codebuddy' : 'claude-code'
  return { id, time: new Date(now).toISOString(), product, event }
}

/** A small event that stands in for one that cannot be delivered, so that the session shows the gap. */
export function lossNotice({ id, time, product, event }: Envelope, reason: LossReason): Envelope {
  const notice = {
    hook_event_name: LOSS,
    session_id: short(event.session_id),
    prompt_id: short(event.prompt_id),
    lost_event: short(event.hook_event_name),
    reason,
  }
  return { id: `${id}-lost`, time, product, event: notice }
}

/**
 * A tool's result without its text, to send when the whole cannot be, because a call of Claude Code's with no result is
 * read as refused. CodeBuddy's results get none, because only their text tells whether the call failed.
 */
export function outlineOf({ id, time, product, event }: Envelope): Envelope | undefined {
  if (product !== 'claude-code' || !RESULT_EVENTS.includes(event.hook_event_name)) return undefined
  const names = Object.fromEntries(OUTLINE_FIELDS.map((field) => [field, short(event[field])]))
  const outline = { ...names, ...(event.is_interrupt === true && { is_interrupt: true }) }
  return { id: `${id}-outline`, time, product, event: outline }
}

export function isLossNotice({ event }: Envelope): boolean {
  return event.hook_event_name === LOSS
}
