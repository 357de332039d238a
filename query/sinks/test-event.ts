import { rfc3339 } from '../../core/clock.ts'
import { NOBODY } from '../../core/model/attribution.ts'
import { type Actor, OWN_SOURCE } from '../../core/model/event.ts'
import { randomHex } from '../../core/random.ts'
import type { FeedEvent } from '../feed/feed.ts'
import { type Sink, SinkFault } from './sink.ts'

/** A small event with no value that a sender chose. It is not in the ledger, so its sequence number is 0. */
export function testEvent(actor: Actor, now: number): FeedEvent {
  const time = rfc3339(now)
  const envelope = { id: randomHex(), sequence: 0, time, received_at: time, recorded_at: time, source: OWN_SOURCE }
  const nowhere = { session_id: null, turn_id: null, step_id: null, attribution: NOBODY }
  return { ...envelope, ...nowhere, type: 'admin', action: 'sink_test', actor, details: {} }
}

/** Returns why the receiver refused the test event, or undefined if it took it. Any other fault is thrown. */
export async function refusalOf(sink: Sink, event: FeedEvent, signal: AbortSignal): Promise<string | undefined> {
  try {
    const { refused, fault } = await sink.deliver([{ event, text: sink.encode(event) }], signal)
    if (fault) throw fault
    return refused?.[0]?.[1]
  } catch (fault) {
    if (fault instanceof SinkFault && fault.kind === 'payload') return fault.message
    throw fault
  }
}
