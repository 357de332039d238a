import assert from 'node:assert/strict'
import { Random } from '../../cli/demo/random.ts'
import { startProduct } from '../support/product.ts'
import { configFile } from '../support/service.ts'
import { timeAndMemory } from './memory.ts'
import { report, whole } from './report.ts'
import { sendAll } from './sessions.ts'
import { spanSessions } from './traffic.ts'

const DOCUMENT = 'https://demo.example/sites/finance/Budget.xlsx'
const HOLDS_AT_ONCE = 100

/** One user has every session. Each has the same document and the same word, and raises a finding. Many are held. */
export async function crowds({ isQuick }) {
  const [sessions, holds] = isQuick ? [10_000, 500] : [50_000, 3000]
  const product = await startProduct({
    AUDIT_CONFIG: configFile({ retention: { content_days: 3650, metadata_days: 3650 } }),
  })
  async function measure(what, work) {
    const { ms, mb } = await timeAndMemory(product, work)
    report(what, `${whole(ms)} ms, ${whole(mb)} MB`)
  }
  const list = (path) => async () => assert.ok((await product.get(`/api/v1/${path}`)).data.length > 0)
  try {
    const random = new Random(1)
    const prompt = spanSessions(1)
      .next()
      .value.spans.find(({ name }) => name === 'agent.query')
    const common = {
      'user.email': 'one@demo.example',
      'document.url': DOCUMENT,
      'user.message': 'Refund 4111 1111 1111 1111',
    }
    const spans = random.several(sessions, (index) => ({
      ...prompt,
      traceId: random.hex(32),
      attributes: { ...prompt.attributes, ...common, 'session.id': `session-${index}` },
    }))
    await measure(`Taking in ${whole(sessions)} sessions and findings`, () => sendAll(product, spans))
    await measure("The user's sessions", list('sessions?user=one@demo.example&preview=true'))
    await measure("The document's history", list(`document-history?url=${encodeURIComponent(DOCUMENT)}`))
    await measure('A search that matches everything', list('sessions?q=refund&preview=true'))
    await measure('The open findings', list('findings?status=open'))
    await measure(`Placing ${whole(holds)} holds`, async () => {
      const hold = (index) =>
        product.get('/api/v1/holds', { json: { session_id: `session-${index}`, reason: 'Inquiry.' } })
      for (let at = 0; at < holds; at += HOLDS_AT_ONCE)
        await Promise.all(random.several(HOLDS_AT_ONCE, (index) => hold(at + index)))
    })
    await measure('The list of holds', list('holds'))
    const erasure = { session_id: `session-${holds}`, reason: 'Asked.' }
    await measure('An erasure beside them', () => product.get('/api/v1/redactions', { json: erasure }))
    await product.get('/api/v1/holds', { json: { user: 'one@demo.example', reason: 'Inquiry.' } })
    await measure('A retention run, with the user held', () =>
      product.get('/api/v1/retention/runs', { method: 'POST' }),
    )
    await measure('verify', async () => assert.ok((await product.get('/api/v1/integrity')).ok))
  } finally {
    await product.kill()
  }
}
