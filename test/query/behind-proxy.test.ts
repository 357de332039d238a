import { expect, test } from 'vitest'
import { useService } from '../support/service.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'

const service = useService('embedded', {
  env: { AUDIT_TRUST_PROXY: '127.0.0.1,10.0.0.0/8' },
  config: { bootstrap: { allow_anonymous: true } },
})

test('a read is recorded under the client, though the proxies add ports', async () => {
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, 'x-forwarded-for': '203.0.113.52:17085, 10.0.0.6:40112' }
  await fetch(`${service.queryUrl}/api/v1/connection`, { headers })
  await expect
    .poll(async () => JSON.stringify(await service.get('/api/v1/access-log')), { timeout: 10_000 })
    .toContain('"203.0.113.52"')
})

test('the console is told that /bootstrap has no endpoint for other machines', async () => {
  await expect.poll(() => service.get('/api/v1/connection')).toMatchObject({ bootstrap_lacks_endpoint: true })
})
