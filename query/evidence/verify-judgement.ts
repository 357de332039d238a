import { isSameVerdict } from '../../core/model/attribution.ts'
import type { AdminEvent } from '../../core/model/event.ts'
import { type AuditEvent, isRecordEvent } from '../../core/model/event.ts'
import { isProven } from '../../core/model/stamp.ts'
import type { User } from '../../core/model/user.ts'
import { keyOf, type StoredRecord } from '../records/stored-records.ts'
import { statedVerdict } from '../sessions/derive.ts'
import { REVIEW_ACTION } from '../sessions/reviews.ts'
import { CONNECTOR_OWNER } from '../sessions/summary.ts'
import type { BundleEntry } from './bundle-format.ts'
import type { Judgement } from './bundle-transcript.ts'
import type { Inspection } from './report.ts'

/** Bundles of release 0.1.0 may lack the events that gave their user and their review, because those could expire. */
const FIRST_WITH_PROOF = 2

/** A turn that has no session is bundled under its own id. */
function loneTurnOf(event: AuditEvent): string | undefined {
  return isRecordEvent(event) && event.session_id === null ? (event.turn_id ?? keyOf(event.id)) : undefined
}

/** Checks that the user and the review in a bundle's transcript are those that its proven events give. */
export class JudgementCheck {
  readonly #judgement: Judgement
  readonly #hasProof: boolean
  readonly #owner: string | null | undefined
  /** Those whose own tokens sent records. */
  readonly #senders = new Map<string, User>()
  #statement: AuditEvent | undefined
  #review: AdminEvent | undefined
  #hasStranger = false
  #hasConnector = false

  /** `owner` is whom the bundle's list of parts names as the first verified user, if it has that list. */
  constructor(judgement: Judgement, rendering: number, owner: string | null | undefined) {
    this.#judgement = judgement
    this.#hasProof = rendering >= FIRST_WITH_PROOF
    this.#owner = owner
  }

  add(entries: BundleEntry[], records: StoredRecord[]): void {
    const { session_id } = this.#judgement
    for (const { stamp } of records.filter(isProven))
      if (stamp.token) this.#senders.set(JSON.stringify(stamp.token.user), stamp.token.user)
    this.#hasConnector ||= records.some(({ token }) => token === 'connector')
    for (const entry of entries) {
      const event: AuditEvent = JSON.parse(entry.event)
      const isLater = (other: AuditEvent | undefined): boolean => event.sequence > (other?.sequence ?? 0)
      if (event.session_id !== session_id && loneTurnOf(event) !== session_id)
        this.#hasStranger ||= isRecordEvent(event) && event.session_id !== null
      else if (isRecordEvent(event) || event.type === 'attribution_changed') {
        if (isLater(this.#statement)) this.#statement = event
      } else if (event.type === 'admin' && event.action === REVIEW_ACTION && isLater(this.#review)) this.#review = event
    }
  }

  conclude(inspection: Inspection): void {
    const { attribution, review } = this.#judgement
    const senders = [...this.#senders.values()]
    const isVerified = attribution.level === 'verified'
    const { id, email } = attribution.user ?? {}
    const isStated = this.#statement && isSameVerdict(statedVerdict(this.#statement, isVerified), attribution)
    if (this.#hasStranger) inspection.fault('inserted', 'A record is from another session.')
    if (isVerified && !senders.some((sender) => sender.id === id && sender.email === email))
      inspection.fault('altered', 'The transcript calls its user verified, and no record came with their token.')
    else if (this.#hasProof && !isStated)
      inspection.fault('altered', "The transcript's user is not the one that the session's last event names.")
    const userIds = senders.length > 0 ? senders.map((sender) => sender.id) : [null]
    const owners = this.#hasConnector ? [CONNECTOR_OWNER] : userIds
    if (this.#owner !== undefined && !owners.includes(this.#owner))
      inspection.fault('altered', 'The list of parts names another user than those whose tokens sent the records.')
    if (review !== (this.#review?.details.status ?? (this.#hasProof ? 'unreviewed' : review)))
      inspection.fault('altered', "The transcript's review is not the one that the events give.")
  }
}
