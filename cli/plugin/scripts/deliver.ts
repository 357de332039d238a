import { isLossNotice, lossNotice } from './envelope.ts'
import type { Entry, Spool } from './spool.ts'

/** `refused` means that the same body will never be accepted, and `failed` that it may be later. */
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
  const body = envelopes.map((envelope) => `${JSON.stringify(envelope)}\n`).join('')
  const outcome = body ? await post(body) : 'accepted'
  if (outcome === 'failed') return false
  if (outcome === 'refused' && batch.length > 1) {
    const half = Math.ceil(batch.length / 2)
    return (await deliver(spool, batch.slice(0, half), post)) && deliver(spool, batch.slice(half), post)
  }
  const [only] = envelopes
  if (outcome === 'refused' && only && !isLossNotice(only)) spool.put(lossNotice(only, 'refused'))
  for (const entry of batch) spool.remove(entry)
  return true
}
