import { isRecordEvent } from '../../../core/model/event.ts'
import type { FeedEvent } from '../feed.ts'
import { withShorterContent } from '../shorten.ts'
import { commonFieldsOf, outcomeWord, particularsOf } from './common-fields.ts'

/**
 * The smaller of Microsoft's two documented limits on one value. Azure truncates a longer value, which would leave
 * broken JSON.
 */
const MAX_VALUE_BYTES = 32_000

/** A row of the table in dashboards/sentinel. */
export function toSentinel(event: FeedEvent): object {
  const common = commonFieldsOf(event)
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
    Action: common.action,
    Outcome: outcomeWord(common),
    Reason: common.reason,
    Severity: common.severity,
    UserId: common.user?.id ?? null,
    UserEmail: common.user?.email ?? null,
    UserName: common.user?.name ?? null,
    AttributionLevel: event.attribution.level,
    SourceIp: common.address,
    SessionId: event.session_id,
    TurnId: event.turn_id,
    Surface: isRecordEvent(event) ? event.surface : null,
    Tool: common.tool,
    Approval: common.approval,
    Model: common.model,
    InputTokens: common.tokens?.input ?? null,
    OutputTokens: common.tokens?.output ?? null,
    Details: Buffer.byteLength(JSON.stringify(details)) <= MAX_VALUE_BYTES ? details : { too_large: true },
    Content: withShorterContent(event, fits).content ?? null,
  }
}
