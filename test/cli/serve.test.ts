import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { runCommand, startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'

let product = null
beforeAll(async () => {
  product = await startProduct({ AUDIT_INGEST_TOKEN: '' })
})
afterAll(() => product.kill())

test('it makes its secrets, and off a terminal says only where they are', async () => {
  const file = join(product.env.AUDIT_DATA_DIR, 'secrets', 'ingest-token')
  const { output } = product.process
  await expect.poll(() => output.stdout).toContain(file)
  expect(output.stdout).toContain(`otlp_endpoint  ${product.collectorUrl}`)
  expect(output.stdout + output.stderr).not.toContain(readFileSync(file, 'utf8').trim())
  expect([statSync(file).mode & 0o777, statSync(product.env.AUDIT_DATA_DIR).mode & 0o777]).toEqual([0o600, 0o700])
})

test.each([
  ['a bad setting', () => ({ AUDIT_QUERY_PORT: 'x' }), /^AUDIT_QUERY_PORT must be/],
  ['a data directory in use', () => ({}), /^The data directory .* is in use/],
  ['a busy port', () => ({ AUDIT_DATA_DIR: scratchDirectory(), AUDIT_QUERY_PORT: '0' }), /^Port \d+ is already in use/],
])('%s stops it with one sentence', async (_, settings, sentence) => {
  const { code, stderr } = await runCommand(['serve'], { ...product.env, ...settings() })
  expect(code).toBe(1)
  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringMatching(sentence)])
})

test('one role alone needs a server', async () => {
  expect((await product.run('serve', '--role', 'collector')).stderr).toContain('needs a ClickHouse server')
})

test('SIGTERM drains and exits, and the data is there at the next start', async () => {
  const own = await startProduct()
  onTestFinished(own.kill)
  const session = officeSession()
  await own.post(session.turn().query({ 'user.message': 'SECRET' }))
  const { code, stderr } = await own.stop()
  expect(code).toBe(0)
  expect(stderr).not.toContain('SECRET')
  for (const line of stderr.trimEnd().split('\n')) expect(JSON.parse(line)).toMatchObject({ level: 'info' })
  await own.start()
  await own.settle()
  expect((await own.transcript(session.id)).turns[0].prompt.text).toBe('SECRET')
})
