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

export function stamp(event: Envelope['event'], id: string, now: number): Envelope {
  // Only CodeBuddy names its client. The environment is no guide, because one agent can start the other.
  const product = typeof event.client === 'string' ? 'codebuddy' : 'claude-code'
  return { id, time: new Date(now).toISOString(), product, event }
}

/** A small event that stands in for one that cannot be delivered, so that the session shows the gap. */
export function lossNotice({ id, time, product, event }: Envelope, reason: LossReason): Envelope {
  const short = (value: unknown): string | undefined =>
    typeof value === 'string' ? value.slice(0, MAX_NAME) : undefined
  const notice = {
    hook_event_name: LOSS,
    session_id: short(event.session_id),
    prompt_id: short(event.prompt_id),
    lost_event: short(event.hook_event_name),
    reason,
  }
  return { id: `${id}-lost`, time, product, event: notice }
}

export function isLossNotice({ event }: Envelope): boolean {
  return event.hook_event_name === LOSS
}
