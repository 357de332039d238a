import { setTimeout as sleep } from 'node:timers/promises'
import { encodeExport } from '../../cli/demo/wire.ts'
import { recordsInFeed } from './ingest.ts'
import { spanSessions } from './traffic.ts'

const SPANS_AT_ONCE = 500

/** Posts spans in large exports, and waits until they are all in the feed. */
export async function sendAll(product, spans, headers = {}) {
  const expected = (await recordsInFeed(product)) + spans.length
  for (let at = 0; at < spans.length; at += SPANS_AT_ONCE) {
    const { body } = encodeExport(spans.slice(at, at + SPANS_AT_ONCE))
    const sent = {
      authorization: `Bearer ${product.env.AUDIT_INGEST_TOKEN}`,
      'content-type': 'application/json',
      ...headers,
    }
    const reply = await fetch(`${product.collectorUrl}/v1/traces`, { method: 'POST', headers: sent, body })
    if (!reply.ok) throw new Error(`The collector answered ${reply.status}.`)
    await reply.text()
  }
  while ((await recordsInFeed(product)) < expected) await sleep(50)
}

/** Sends one session of about this many steps, made of the turns of many ordinary ones. */
export async function sendLongSession(product, id, steps, seed) {
  const sessions = spanSessions(seed, undefined, 3_600_000)
  for (let sent = 0; sent < steps; ) {
    const spans = []
    while (spans.length < Math.min(20_000, steps - sent)) spans.push(...sessions.next().value.spans)
    for (const { attributes } of spans)
      Object.assign(attributes, { 'session.id': id, 'user.email': undefined, 'user.account_uuid': undefined })
    await sendAll(product, spans)
    sent += spans.length
  }
}
