import { isSameVerdict } from '../../core/model/attribution.ts'
import { type AuditEvent, isRecordEvent } from '../../core/model/event.ts'
import { isProven } from '../../core/model/stamp.ts'
import { statedVerdict } from '../sessions/derive.ts'
import { REVIEW_ACTION } from '../sessions/reviews.ts'
import type { BundleEntry } from './bundle-format.ts'
import { type Judgement, recordsIn } from './bundle-transcript.ts'
import type { Inspection } from './report.ts'

/** Bundles of release 0.1.0 may lack the events that gave their user and their review, because those could expire. */
const FIRST_WITH_PROOF = 2

/** Checks that the user and the review in a bundle's transcript are those that its proven events give. */
export function checkJudgement(
  { session_id, attribution, review }: Judgement,
  entries: BundleEntry[],
  rendering: number,
  inspection: Inspection,
): void {
  const events = entries
    .map(({ event }): AuditEvent => JSON.parse(event))
    .filter((event) => event.session_id === session_id)
    .sort((a, b) => a.sequence - b.sequence)
  const isVerified = attribution.level === 'verified'
  const senders = recordsIn(entries).flatMap((record) => (isProven(record) ? [record.stamp.token?.user] : []))
  const { id, email } = attribution.user ?? {}
  const statement = events.findLast((event) => isRecordEvent(event) || event.type === 'attribution_changed')
  if (isVerified && !senders.some((sender) => sender?.id === id && sender?.email === email))
    inspection.fault('altered', 'The transcript calls its user verified, and no record came with their token.')
  else if (
    rendering >= FIRST_WITH_PROOF &&
    !(statement && isSameVerdict(statedVerdict(statement, isVerified), attribution))
  )
    inspection.fault('altered', "The transcript's user is not the one that the session's last event names.")

  const reviews = events.flatMap((event) =>
    event.type === 'admin' && event.action === REVIEW_ACTION ? event.details.status : [],
  )
  const proven = reviews.at(-1) ?? (rendering >= FIRST_WITH_PROOF ? 'unreviewed' : review)
  if (review !== proven) inspection.fault('altered', "The transcript's review is not the one that the events give.")
}
