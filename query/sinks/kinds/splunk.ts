import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { SECOND } from '../../../core/clock.ts'
import type { SinkConfigOf } from '../../../core/settings/sinks-config.ts'
import { FORMATS } from '../../feed/formats/formats.ts'
import { faultOf, jsonIn, type Post } from '../http.ts'
import { type Sink, SinkFault } from '../sink.ts'

interface Reply {
  code: number
  ackId: number
  'invalid-event-number': number
}

const ACCEPTED = [0, 24, 25]
const ACK_IS_OFF = 'The token does not have indexer acknowledgement on.'
const BAD_EVENT = [6, 12, 13, 15]

/** The HTTP Event Collector. */
export function splunkSink(config: SinkConfigOf<'splunk'>, post: Post): Sink {
  const base = `${config.url.replace(/\/services\/collector(\/event)?$/, '')}/services/collector`
  const headers = {
    authorization: `Splunk ${config.token}`,
    'content-type': 'application/json',
    'x-splunk-request-channel': randomUUID(),
  }
  const sourcetype = config.format === 'native' ? 'agent_audit' : `agent_audit:${config.format}`

  let isAckOff = false

  async function untilIndexed(ackId: number | undefined, signal: AbortSignal): Promise<void> {
    isAckOff = ackId === undefined
    if (ackId === undefined) throw new SinkFault('persistent', ACK_IS_OFF)
    let left = config.acknowledge_timeout_seconds * SECOND
    for (let wait = 100; left > 0; left -= wait, wait = Math.min(2 * wait, 10 * SECOND)) {
      await sleep(wait, undefined, { signal })
      const answer = await post(`${base}/ack`, headers, JSON.stringify({ acks: [ackId] }), signal).catch(
        () => undefined,
      )
      if (answer && jsonIn<{ acks: Record<number, boolean> }>(answer).acks?.[ackId]) return
    }
    throw new SinkFault('transient', 'Splunk did not confirm indexing in time.')
  }

  return {
    // Any other key in the envelope would make Splunk drop the rest of the payload, and still answer 200.
    encode: (event) =>
      JSON.stringify({
        time: Date.parse(event.time) / SECOND,
        source: 'agent-audit',
        sourcetype,
        index: config.index,
        event: FORMATS[config.format](event),
      }),
    async deliver(items, signal) {
      // While the token has acknowledgement off, each retry would index the payload again. So only probe the ack
      // endpoint until that is fixed.
      if (isAckOff && (await post(`${base}/ack`, headers, '{"acks":[0]}', signal)).status === 400) {
        throw new SinkFault('persistent', ACK_IS_OFF)
      }
      const answer = await post(`${base}/event`, headers, items.map(({ text }) => text).join('\n'), signal)
      const { code = -1, ackId, 'invalid-event-number': at = -1 } = jsonIn<Reply>(answer)
      if (answer.status === 200 && ACCEPTED.includes(code)) {
        if (config.acknowledge) await untilIndexed(ackId, signal)
        return { isStrained: code !== 0 }
      }
      const detail = `code ${Number(code)}`
      if (answer.status !== 400 || !BAD_EVENT.includes(code)) throw faultOf(answer, code < 0 ? '' : detail)
      const bad = items[at]
      // Splunk Cloud also blames event 0 for a request that is too large.
      if (!bad || (at === 0 && code === 6)) throw new SinkFault('payload', `Splunk refused it (${detail}).`)
      // Splunk accepted the events before the bad one but gave no ack id, so with acknowledgement on they are sent
      // again.
      const again = config.acknowledge ? items.filter((item) => item !== bad) : items.slice(at + 1)
      return { refused: [[bad, `Splunk refused it (${detail}).`]], again, tookSome: at > 0 }
    },
  }
}
