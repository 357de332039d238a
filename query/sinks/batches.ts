import type { FeedEvent } from '../feed/feed.ts'
import { withShorterContent } from '../feed/shorten.ts'
import { type Delivery, type Item, type Sink, SinkFault } from './sink.ts'

export interface BatchLimits {
  max_events: number
  max_bytes: number
}

/** Hears of each event as soon as its fate is known, so that a later fault does not repeat it. */
export type Settle = (delivered: FeedEvent[], refused: [event: FeedEvent, reason: string][]) => Promise<void>

/** What a batch's framing may add to each item. */
const ITEM_OVERHEAD = 16

/** Sends the events in batches within the limits. Resolves to whether the receiver asked us to slow down. */
export async function sendInBatches(
  sink: Sink,
  events: FeedEvent[],
  limits: BatchLimits,
  settle: Settle,
  signal: AbortSignal,
): Promise<boolean> {
  const maxItemBytes = sink.maxItemBytes ?? limits.max_bytes - ITEM_OVERHEAD
  const measured = (event: FeedEvent): Item & { bytes: number } => {
    const item = { event, text: sink.encode(event) }
    return { ...item, bytes: sink.sizeOf?.(item) ?? Buffer.byteLength(item.text) }
  }
  const batches: Item[][] = []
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
    if (size > room || batches.at(-1)?.length === limits.max_events) {
      batches.push([])
      room = limits.max_bytes
    }
    batches.at(-1)?.push(item)
    room -= size
  }

  let isStrained = false
  for (let batch = batches.shift(); batch; batch = batches.shift()) {
    const items = batch
    const delivery = await sink.deliver(items, signal).catch((fault: unknown) => {
      if (!(fault instanceof SinkFault && fault.kind === 'batch')) throw fault
      if (items.length === 1) return { refused: items.map((item): [Item, string] => [item, fault.message]) }
      batches.unshift(items.slice(0, items.length >> 1), items.slice(items.length >> 1))
      return undefined
    })
    if (!delivery) continue
    const { refused = [], again = [], fault, isStrained: strained = false }: Delivery = delivery
    const undelivered = new Set([...again, ...refused.map(([item]) => item)])
    const delivered = items.filter((item) => !undelivered.has(item)).map(({ event }) => event)
    await settle(
      delivered,
      refused.map(([{ event }, reason]) => [event, reason]),
    )
    if (fault) throw fault
    if (again.length > 0) batches.unshift(again)
    isStrained ||= strained
  }
  return isStrained
}
