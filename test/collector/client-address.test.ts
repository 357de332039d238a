import { expect, test } from 'vitest'
import { testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'

test.each([
  ['127.0.0.1,10.0.0.0/8', '203.0.113.52:17085, 10.0.0.6:40112', '203.0.113.52'],
  ['127.0.0.1,10.0.0.0/8', '198.51.100.1, 203.0.113.52:17085, 10.0.0.6', '203.0.113.52'],
  ['127.0.0.1,fd00::/8', '[2001:db8::1]:17085, [fd00::6]:40112', '2001:db8::1'],
  ['127.0.0.1,fd00::6', '2001:db8::1:17085, fd00::6:40112', '2001:db8::1'],
  ['::ffff:127.0.0.1,::ffff:10.0.0.0/104', '203.0.113.52, 10.0.0.6:40112', '203.0.113.52'],
  ['127.0.0.1', '203.0.113.52, unknown', null],
  ['10.0.0.0/8', '203.0.113.52', '127.0.0.1'],
])('trusting %s, the client in %s is %s', async (AUDIT_TRUST_PROXY, forwarded, address) => {
  const { post, takeRows } = await testCollector({ env: { AUDIT_TRUST_PROXY } })
  await post(span('x'), { 'x-forwarded-for': forwarded })
  expect((await takeRows())[0].stamp.address).toBe(address)
})
