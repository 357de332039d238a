import { setTimeout as sleep } from 'node:timers/promises'

export function connectorFor(api, more = {}) {
  const pace = { every_seconds: 1, requests_per_minute: 1_000_000 }
  const service = { name: 'agents', type: 'managed-agents', url: api.url, api_key: api.apiKey }
  return { ...service, ...pace, user_metadata_key: 'external_user_id', ...more }
}

export const connectorStatus = async (service) => (await service.get('/api/v1/connectors')).data[0]

/**
 * Waits until a round that began after this call has read everything, and its records are in the ledger. `clock` is the
 * service's.
 */
export async function untilCaughtUp(service, { clock = Date.now, seconds = 200 } = {}) {
  const [from, deadline] = [clock(), Date.now() + seconds * 1000]
  for (let status = null; !(Date.parse(status?.caught_up_at) > from); status = await connectorStatus(service)) {
    if (Date.now() > deadline) throw new Error(`The connector did not catch up: ${JSON.stringify(status)}`)
    await sleep(100)
  }
  await service.settle()
}
