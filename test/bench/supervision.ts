import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { newSpanId, newTraceId } from '../support/otlp.ts'
import { startProduct } from '../support/product.ts'
import { configFile } from '../support/service.ts'
import { percentile, report, whole } from './report.ts'
import { sendAll } from './sessions.ts'
import { spanSessions } from './traffic.ts'

const SESSIONS = 50_000

/** Every session is one prompt and is queued, which is the most that supervision can add to a record. */
export async function supervision() {
  const product = await startProduct({ AUDIT_CONFIG: configFile({ supervision: { sample_percent: 100 } }) })
  try {
    const prompt = spanSessions(1)
      .next()
      .value.spans.find(({ name }) => name === 'agent.query')
    const spans = Array.from({ length: SESSIONS }, () => ({
      ...prompt,
      traceId: newTraceId(),
      spanId: newSpanId(),
      attributes: { ...prompt.attributes, 'session.id': randomUUID() },
    }))
    await sendAll(product, spans)
    await product.settle()
    assert.equal((await product.get('/api/v1/supervision')).waiting, SESSIONS)
    const reads = {
      Totals: '',
      'A page': '/queue?limit=50',
      'The next session': '/queue?limit=1&after=50000',
      'The report': '/report',
    }
    for (const [name, path] of Object.entries(reads)) {
      const times = []
      for (let run = 0; run < 3; run++) {
        const startedAt = performance.now()
        await product.get(`/api/v1/supervision${path}`)
        times.push(performance.now() - startedAt)
      }
      report(`${name}, with ${whole(SESSIONS)} waiting`, `${whole(percentile(times, 0.5))} ms`)
    }
  } finally {
    await product.kill()
  }
}
