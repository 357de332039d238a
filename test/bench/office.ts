import assert from 'node:assert/strict'
import { HOUR } from '../../core/clock.ts'
import { startProduct } from '../support/product.ts'
import { timeAndMemory } from './memory.ts'
import { reportGrowth } from './report.ts'
import { sendAll } from './sessions.ts'
import { spanSessions } from './traffic.ts'

const SESSIONS = 2000
const ADDRESS = '203.0.113.10'

async function arriveTogether(people) {
  const product = await startProduct({ AUDIT_TRUST_PROXY: '127.0.0.1' })
  try {
    const signIns = Array.from({ length: 3 * people }, (_, index) => ({
      time: new Date(Date.now() - (index / (3 * people)) * 20 * HOUR).toISOString(),
      email: `person${index % people}@demo.example`,
      ip: ADDRESS,
    }))
    await product.importLog(signIns)
    await product.settle()
    const sessions = spanSessions(1)
    const spans = Array.from({ length: SESSIONS }, () => sessions.next().value.spans.slice(0, 3)).flat()
    for (const { attributes } of spans)
      Object.assign(attributes, { 'user.email': undefined, 'user.account_uuid': undefined })
    const measured = await timeAndMemory(product, () => sendAll(product, spans, { 'x-forwarded-for': ADDRESS }))
    const { data } = await product.get('/api/v1/sessions?attribution=ambiguous&limit=1')
    assert.equal(data[0].attribution.candidates.length, Math.min(50, people))
    return measured
  } finally {
    await product.kill()
  }
}

/** One office after an outage: 2,000 shared-token sessions of three spans, from one address. */
export async function office() {
  reportGrowth('5,000 people, beside 5', await arriveTogether(5), await arriveTogether(5000), { time: 2, memory: 1.5 })
}
