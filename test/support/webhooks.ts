import { createHmac, randomUUID } from 'node:crypto'

const KEY = Buffer.from('a signing key that only the tests use')
export const WEBHOOK_SECRET = `whsec_${KEY.toString('base64')}`

export const webhookBody = (type, data = {}, id = `whe_${randomUUID()}`) =>
  JSON.stringify({
    ...{ type: 'event', id, created_at: new Date().toISOString() },
    data: { type, organization_id: 'org_1', workspace_id: 'wrkspc_1', ...data },
  })

/** Signs by the published scheme, without the library that the collector verifies with. */
export function signed(body, { key = KEY, at = Date.now() } = {}) {
  const [id, timestamp] = [`msg_${randomUUID()}`, String(Math.floor(at / 1000))]
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64')
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` }
}

/** Returns the reply's status. */
export async function deliver({ collectorUrl }, body) {
  const headers = { 'content-type': 'application/json', ...signed(body) }
  return (await fetch(`${collectorUrl}/webhooks/agents`, { method: 'POST', headers, body })).status
}
