/**
 * Every reason to refuse a whole request, with its status. Senders retry after a 429 or 503 and drop the data after any
 * other status here, so every temporary failure of the collector is a 503 and none is a 500.
 */
const STATUS = {
  malformed: 400,
  unauthorized: 401,
  not_found: 404,
  method_not_allowed: 405,
  incomplete_body: 408,
  too_large: 413,
  unsupported_media_type: 415,
  rate_limited: 429,
  overloaded: 503,
  journal_full: 503,
  journal_failing: 503,
  keys_unavailable: 503,
  internal: 503,
} as const

export type RefusalReason = keyof typeof STATUS
export const REFUSAL_REASONS = Object.keys(STATUS) as RefusalReason[]

/** The message goes to the sender, so it never quotes the request. */
export class Refusal extends Error {
  readonly reason: RefusalReason
  readonly status: number

  constructor(reason: RefusalReason, message: string) {
    super(message)
    this.reason = reason
    this.status = STATUS[reason]
  }
}
