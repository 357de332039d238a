import { PlainError } from '../../core/errors.ts'
import type { FeedEvent } from '../feed/feed.ts'

export interface EncodedEvent {
  event: FeedEvent
  /** The event as the sink's `encode` formatted it. */
  text: string
}

/** What became of a payload. An item that is in neither list was delivered. */
export interface Delivery {
  /**
   * Events that the receiver will never accept as they are. A reason must not quote the receiver's reply, which may
   * contain content.
   */
  refused?: [item: EncodedEvent, reason: string][]
  /** The receiver took some of the payload, though no item can be counted as delivered. */
  tookSome?: boolean
  /** Events to send again: after a backoff if there is a `fault`, and otherwise at once. */
  again?: EncodedEvent[]
  fault?: SinkFault
  /** All were taken, and the receiver asks us to slow down. */
  isStrained?: boolean
}

/** Delivers payloads to one receiver. `deliver` rejects with a SinkFault when nothing is known to have arrived. */
export interface Sink {
  /** The size limit for one event, if the receiver has one below the payload's limit. */
  maxItemBytes?: number
  /**
   * True if the receiver rejects a payload without saying which event was at fault. Resends then go one event at a
   * time.
   */
  rejectsWholePayloads?: boolean
  encode(event: FeedEvent): string
  /** The bytes that an item adds to a request, if that is more than its text. */
  sizeOf?(item: EncodedEvent): number
  deliver(items: EncodedEvent[], signal: AbortSignal): Promise<Delivery>
}

/**
 * A failed delivery. A `transient` fault is retried with backoff. A `persistent` one pauses the sink until somebody
 * fixes its credentials or settings. `payload` means that the payload as a whole was rejected, so its halves are tried
 * separately.
 */
export class SinkFault extends PlainError {
  readonly kind: 'transient' | 'persistent' | 'payload'
  readonly retryAfterMs: number

  constructor(kind: SinkFault['kind'], message: string, retryAfterMs = 0) {
    super(message)
    this.kind = kind
    this.retryAfterMs = retryAfterMs
  }
}

const CERTIFICATE_FAULT = /CERT|SELF_SIGNED|UNABLE_TO_(GET|VERIFY)|ERR_SSL_(WRONG_VERSION|.*UNKNOWN_CA)/

export function unreachable(code: string | undefined): SinkFault {
  if (CERTIFICATE_FAULT.test(code ?? ''))
    return new SinkFault('persistent', `TLS failed (${code}); check the sink's ca.`)
  return new SinkFault('transient', `The receiver did not answer (${code ?? 'timed out'}).`)
}
