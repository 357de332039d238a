import { PlainError } from '../../core/errors.ts'
import type { FeedEvent } from '../feed/feed.ts'

export interface EncodedEvent {
  event: FeedEvent
  /** As `encode` gave it. */
  text: string
}

/** What became of a payload. An item that is in neither list was delivered. */
export interface Delivery {
  /** The receiver will never take these as they are. A reason never quotes the receiver, which may quote content. */
  refused?: [item: EncodedEvent, reason: string][]
  /** Not taken this time. With a `fault` we back off first; without one they go again at once. */
  again?: EncodedEvent[]
  fault?: SinkFault
  /** All were taken, and the receiver asks us to slow down. */
  isStrained?: boolean
}

/** Delivers payloads to one receiver. `deliver` rejects with a SinkFault when nothing is known to have arrived. */
export interface Sink {
  /** Below the payload's limit, if one event has a limit of its own. */
  maxItemBytes?: number
  /** Its refusals do not say which event was at fault, so a second try sends them one by one. */
  refusesWholeBatches?: boolean
  encode(event: FeedEvent): string
  /** The bytes that an item adds to a request, if that is more than its text. */
  sizeOf?(item: EncodedEvent): number
  deliver(items: EncodedEvent[], signal: AbortSignal): Promise<Delivery>
}

/**
 * `passing` is retried with backoff. `standing` needs somebody to mend credentials or settings, and pauses the sink.
 * `payload` means that the payload as a whole was unacceptable, and that its halves may do better.
 */
export class SinkFault extends PlainError {
  readonly kind: 'passing' | 'standing' | 'payload'
  readonly retryAfterMs: number

  constructor(kind: SinkFault['kind'], message: string, retryAfterMs = 0) {
    super(message)
    this.kind = kind
    this.retryAfterMs = retryAfterMs
  }
}

const CERTIFICATE_FAULT = /CERT|SELF_SIGNED|UNABLE_TO_(GET|VERIFY)|ERR_SSL_(WRONG_VERSION|.*UNKNOWN_CA)/

export function unreachable(code: string | undefined): SinkFault {
  if (CERTIFICATE_FAULT.test(code ?? '')) return new SinkFault('standing', `TLS failed (${code}); check the sink's ca.`)
  return new SinkFault('passing', `The receiver did not answer (${code ?? 'timed out'}).`)
}
