import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { runCommand, spawnCommand, startProduct } from '../support/product.ts'
import { freePort } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'

const ESCAPES = 'red \u001b[31m \u009b2J'
const session = officeSession({ 'user.email': 'a@demo.example' })
let product = null

beforeAll(async () => {
  product = await startProduct()
  const turn = session.turn()
  await product.send([turn.query({ 'user.message': ESCAPES }), turn.tool({ tool_name: ESCAPES })])
})
afterAll(() => product.kill())

test('sessions prints a table, or the list as JSON', async () => {
  expect((await product.run('sessions')).stdout).toMatch(
    new RegExp(`${session.id} +2026-11-05 10:00 +Excel +a@demo.example`),
  )
  expect(JSON.parse((await product.run('sessions', '--json', '--surface', 'doc')).stdout).data).toEqual([])
})

test('no text can command the terminal, and JSON keeps it exactly', async () => {
  const [markdown, events, json] = await Promise.all([
    product.run('transcript', session.id),
    product.run('events'),
    product.run('transcript', session.id, '--json'),
  ])
  for (const { stdout } of [markdown, events, json]) {
    expect(stdout).toContain('red \\u001b[31m \\u009b2J')
    expect(stdout).not.toMatch(/(?!\n)\p{Cc}/u)
  }
  expect(JSON.parse(json.stdout).turns[0].prompt.text).toBe(ESCAPES)
})

test('events --follow prints what arrives later', async () => {
  const { child, output } = spawnCommand(['events', '--follow', '--json'], product.env)
  onTestFinished(() => child.kill())
  await expect.poll(() => output.stdout).toContain('"sequence":1,')
  await product.post(session.turn().tool({ tool_name: 'later' }))
  await expect.poll(() => output.stdout).toContain('"name":"later"')
})

test('an unknown session or a stopped service is one sentence', async () => {
  expect(await product.run('transcript', 'nope')).toMatchObject({
    code: 1,
    stderr: 'There is no session with this id.\n',
  })
  const stopped = await runCommand(['sessions'], { ...product.env, AUDIT_QUERY_PORT: String(await freePort()) })
  expect(stopped).toMatchObject({ code: 1, stderr: expect.stringMatching(/^The query service .* running\?\n$/) })
})
