import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'vitest'
import { Random } from '../../cli/demo/random.ts'
import { newSpanId } from './otlp.ts'
import { officeSession } from './sessions.ts'

const SENDERS = 8
const MAX_SPANS_EACH = 5000
const MAX_ATTEMPTS = 1000

/** Sends like the add-in, but resends until it gets a 200, and keeps the ids that did. */
export function startLoad(collectors, { resendShare = 0 } = {}) {
  const random = new Random(1)
  const acknowledged = new Set()
  let [running, abandoned, refusals] = [true, false, 0]

  async function deliver(body, spanId) {
    for (let attempt = 0; !abandoned && attempt < MAX_ATTEMPTS; attempt++) {
      const reply = await random
        .pick(collectors)
        .post(body)
        .catch(() => null)
      await reply?.text().catch(() => null)
      if (reply?.status === 503) refusals++
      if (reply?.status === 200) acknowledged.add(spanId)
      await sleep(reply?.ok ? 25 : 60)
      if (reply?.ok && !random.chance(resendShare)) return
    }
  }
  const senders = Array.from({ length: SENDERS }, async () => {
    let session = null
    for (let sent = 0; running && sent < MAX_SPANS_EACH; sent++) {
      if (sent % 20 === 0) session = officeSession()
      const spanId = newSpanId()
      await deliver(session.turn().tool({ tool_name: 't', 'tool.output': 'x'.repeat(500) }, { spanId }), spanId)
    }
  })
  async function stop() {
    running = false
    await Promise.all(senders)
    return acknowledged
  }
  return {
    stop,
    refusals: () => refusals,
    async acknowledges(more) {
      const goal = acknowledged.size + more
      await expect.poll(() => acknowledged.size).toBeGreaterThanOrEqual(goal)
    },
    abandon() {
      abandoned = true
      return stop()
    },
  }
}

/** Returns the span ids that are stored. */
export async function expectEachOnce(client, acknowledged) {
  const missing = async () => {
    const stored = new Set((await client.recordEvents().catch(() => [])).map((event) => event.step_id))
    return [...acknowledged].filter((id) => !stored.has(id)).length
  }
  await expect.poll(missing, { interval: 300 }).toBe(0)
  await client.settle()
  const events = await client.events()
  expect(events.map((event) => event.sequence)).toEqual(events.map((_, index) => index + 1))
  const steps = events.filter((event) => event.type === 'tool_call').map((event) => event.step_id)
  expect(new Set(steps).size).toBe(steps.length)
  const sessions = await client.all('/api/v1/sessions')
  expect(sessions.reduce((sum, session) => sum + session.tool_calls, 0)).toBe(steps.length)
  return steps
}
