import type { OwnEvent } from '../../core/model/event.ts'
import { REVIEW_ACTION } from './reviews.ts'

export const QUEUE_ACTION = 'queue_session'
export const POLICY_ACTION = 'set_supervision_policy'
export const QUEUE_REASONS = ['finding', 'sample', 'new_turns', 'reopened'] as const
export type QueueReason = (typeof QUEUE_REASONS)[number]

/** The last time that a session was queued for review. */
interface Queuing {
  sequence: number
  at: string
  reason: QueueReason
  is_waiting: boolean
}

/** The part of a session's summary that decides whether it waits for review. */
export interface ReviewState {
  /** The first and the last ledger entry of a record that is not housekeeping. */
  activity?: { first: number; last: number }
  /** The last entry that the reviewer had read when they last cleared or escalated the session. */
  reviewed_through?: number
  queuing?: Queuing
}

/** A session waits from the event that queues it until the next one that clears or escalates it. */
export function noteQueuing(summary: ReviewState, event: OwnEvent): void {
  if (event.type !== 'admin') return
  const { action, details, sequence, recorded_at } = event
  if (action === QUEUE_ACTION)
    summary.queuing = { sequence, at: recorded_at, reason: details.reason as QueueReason, is_waiting: true }
  if (action !== REVIEW_ACTION || details.status === 'unreviewed') return
  // A review from release 0.1.0 does not say how far the reviewer had read.
  summary.reviewed_through = typeof details.through === 'number' ? details.through : sequence
  if (summary.queuing) summary.queuing.is_waiting = false
}

/** Whether anything but housekeeping has come since the reading on which the last decision rests. */
export function hasUnreviewedActivity({ activity, reviewed_through }: ReviewState): boolean {
  return activity !== undefined && reviewed_through !== undefined && activity.last > reviewed_through
}
