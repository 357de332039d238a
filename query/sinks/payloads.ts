import type { FeedEvent } from '../feed/feed.ts'
import { withShorterContent } from '../feed/shorten.ts'
import { type Delivery, type EncodedEvent, type Sink, SinkFault } from './sink.ts'

export interface PayloadLimits {
  max_events: number
  max_bytes: number
}

/**
 * Called as soon as events are known to be delivered or rejected, so that a later fault does not cause them to be sent
 * again.
 */
export type Settle = (delivered: FeedEvent[], refused: [event: FeedEvent, reason: string][]) => Promise<void>

/** Resolves if the receiver takes an event that is known to be good, and otherwise rejects with a SinkFault. */
export type CheckReceiver = () => Promise<void>

/** What a payload's framing may add to each item. */
const ITEM_OVERHEAD = 16

/** Sends the events in payloads within the limits. Resolves to whether the receiver asked us to slow down. */
export async function sendInPayloads(
  sink: Sink,
  events: FeedEvent[],
  limits: PayloadLimits,
  settle: Settle,
  checkReceiver: CheckReceiver,
  signal: AbortSignal,
): Promise<boolean> {
  const maxItemBytes = sink.maxItemBytes ?? limits.max_bytes - ITEM_OVERHEAD
  const measured = (event: FeedEvent): EncodedEvent & { bytes: number } => {
    const item = { event, text: sink.encode(event) }
    return { ...item, bytes: sink.sizeOf?.(item) ?? Buffer.byteLength(item.text) }
  }
  const payloads: EncodedEvent[][] = []
  let room = 0
  for (const event of events) {
    let item = measured(event)
    if (item.bytes > maxItemBytes)
      item = measured(withShorterContent(event, (cut) => measured(cut).bytes <= maxItemBytes))
    if (item.bytes > maxItemBytes) {
      await settle([], [[event, `It is larger than ${maxItemBytes} bytes, even without content.`]])
      continue
    }
    const size = item.bytes + ITEM_OVERHEAD
    if (size > room || payloads.at(-1)?.length === limits.max_events) {
      payloads.push([])
      room = limits.max_bytes
    }
    payloads.at(-1)?.push(item)
    room -= size
  }

  let isStrained = false
  for (let payload = payloads.shift(); payload; payload = payloads.shift()) {
    const items = payload
    const delivery = await sink.deliver(items, signal).catch((fault: unknown) => {
      if (!(fault instanceof SinkFault && fault.kind === 'payload')) throw fault
      if (items.length === 1) return { refused: items.map((item): [EncodedEvent, string] => [item, fault.message]) }
      payloads.unshift(items.slice(0, items.length >> 1), items.slice(items.length >> 1))
      return undefined
    })
    if (!delivery) continue
    const { refused = [], again = [], fault, tookSome, isStrained: strained = false }: Delivery = delivery
    const undelivered = new Set([...again, ...refused.map(([item]) => item)])
    const delivered = items.filter((item) => !undelivered.has(item)).map(({ event }) => event)
    // Receivers answer a bad event and their own bad state alike, so an event is blamed only if another is taken.
    if (refused.length > 0 && delivered.length === 0 && !tookSome) await checkReceiver()
    await settle(
      delivered,
      refused.map(([{ event }, reason]) => [event, reason]),
    )
    if (fault) throw fault
    if (again.length > 0) payloads.unshift(again)
    isStrained ||= strained
  }
  return isStrained
}
