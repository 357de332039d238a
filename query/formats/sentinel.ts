import { isRecordEvent } from '../../core/model/event.ts'
import type { FeedEvent } from '../feed/feed.ts'
import { withShorterContent } from '../feed/shorten.ts'
import { gistOf, outcomeWord, particularsOf } from './gist.ts'

/** The smaller of the two limits on one value that Microsoft documents. A cut there would leave broken JSON. */
const MAX_VALUE_BYTES = 32_000

/** A row of the table in dashboards/sentinel. */
export function toSentinel(event: FeedEvent): object {
  const gist = gistOf(event)
  const fits = ({ content }: FeedEvent): boolean =>
    Buffer.byteLength(JSON.stringify(content ?? null)) <= MAX_VALUE_BYTES
  const details = particularsOf(event)
  return {
    // Azure replaces a TimeGenerated that is over two days old, so the true time has a column of its own.
    TimeGenerated: event.recorded_at,
    EventTime: event.time,
    EventId: event.id,
    Sequence: event.sequence,
    EventType: event.type,
    Product: event.source,
    Action: gist.action,
    Outcome: outcomeWord(gist),
    Reason: gist.reason,
    Severity: gist.severity,
    UserId: gist.user?.id ?? null,
    UserEmail: gist.user?.email ?? null,
    UserName: gist.user?.name ?? null,
    AttributionLevel: event.attribution.level,
    SourceIp: gist.address,
    SessionId: event.session_id,
    TurnId: event.turn_id,
    Surface: isRecordEvent(event) ? event.surface : null,
    Tool: gist.tool,
    Approval: gist.approval,
    Model: gist.model,
    InputTokens: gist.tokens?.input ?? null,
    OutputTokens: gist.tokens?.output ?? null,
    Details: Buffer.byteLength(JSON.stringify(details)) <= MAX_VALUE_BYTES ? details : { too_large: true },
    Content: withShorterContent(event, fits).content ?? null,
  }
}
