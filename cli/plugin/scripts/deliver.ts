import { type Envelope, isLossNotice, lossNotice, outlineOf } from './envelope.ts'
import type { Entry, Spool } from './spool.ts'

/** `refused` means that the body may be at fault, and `failed` that it is not. */
export type Outcome = 'accepted' | 'refused' | 'failed'
export type Post = (body: string) => Promise<Outcome>

const BATCH_EVENTS = 200
/** Under nginx's default limit for a body. */
const BATCH_BYTES = 900 * 1024

/** Sends the oldest events. Resolves to false if they must be tried again later. */
export function deliverOldest(spool: Spool, post: Post): Promise<boolean> {
  const batch: Entry[] = []
  let bytes = 0
  for (const entry of spool.entries().slice(0, BATCH_EVENTS)) {
    bytes += entry.bytes
    if (batch.length > 0 && bytes > BATCH_BYTES) break
    batch.push(entry)
  }
  return deliver(spool, batch, post)
}

/** A refused batch is halved until the event at fault is alone, so that it holds up no other. */
async function deliver(spool: Spool, batch: Entry[], post: Post): Promise<boolean> {
  const envelopes = batch.flatMap((entry) => spool.read(entry) ?? [])
  const [first] = envelopes
  const outcome = first ? await post(bodyOf(envelopes)) : 'accepted'
  if (outcome === 'failed') return false
  if (outcome === 'refused' && batch.length > 1) {
    const half = Math.ceil(batch.length / 2)
    return (await deliver(spool, batch.slice(0, half), post)) && deliver(spool, batch.slice(half), post)
  }
  if (outcome === 'refused' && first && !(await settleRefusal(first, post))) return false
  for (const entry of batch) spool.remove(entry)
  return true
}

/**
 * Resolves to true if a refused event can leave the spool. A proxy that refuses everything gives the same answer as for
 * a bad event, so the event is given up only if its notice of loss gets through and it is then refused again.
 */
async function settleRefusal(envelope: Envelope, post: Post): Promise<boolean> {
  if (isLossNotice(envelope) || (await post(bodyOf([lossNotice(envelope, 'refused')]))) !== 'accepted') return false
  const outcome = await post(bodyOf([envelope]))
  if (outcome !== 'refused') return outcome === 'accepted'
  const outline = outlineOf(envelope)
  return !outline || (await post(bodyOf([outline]))) !== 'failed'
}

function bodyOf(envelopes: Envelope[]): string {
  return envelopes.map((envelope) => `${JSON.stringify(envelope)}\n`).join('')
}
