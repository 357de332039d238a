import { readdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { developerMachine, linesOf, startHookReceiver } from '../support/plugin.ts'

const SILENT = { code: 0, stdout: '', stderr: '' }
const EVENT = { hook_event_name: 'PreToolUse', session_id: 's', tool_input: { command: 'echo "é 🦦"\n' } }

async function setUp(choices = {}) {
  const receiver = await startHookReceiver()
  const machine = developerMachine(receiver.url, choices)
  onTestFinished(() => {
    machine.stopSender()
    receiver.close()
  })
  return { receiver, machine, waiting: () => readdirSync(join(machine.stateFolder, 'spool')) }
}

test('events wait in private files through an outage, and are then sent with the ids that they had', async () => {
  const { receiver, machine, waiting } = await setUp()
  receiver.answer = () => [503]
  const fromCodeBuddy = { ...EVENT, client: 'CLI' }
  for (const event of [EVENT, fromCodeBuddy]) expect(await machine.hook(event)).toEqual(SILENT)
  await expect.poll(() => receiver.requests.length).toBeGreaterThan(0)
  expect(statSync(machine.stateFolder).mode & 0o777).toBe(0o700)
  expect(waiting().map((name) => statSync(join(machine.stateFolder, 'spool', name)).mode & 0o777)).toEqual([
    0o600, 0o600,
  ])

  const accepted = []
  receiver.answer = ({ body }) => accepted.push(...linesOf(body)) && [200]
  await expect.poll(waiting).toEqual([])
  const [first] = receiver.requests
  expect(first).toMatchObject({
    path: '/v1/hooks',
    headers: { authorization: 'Bearer shared', 'content-type': 'application/x-ndjson' },
  })
  expect(accepted).toEqual([
    { ...linesOf(first.body)[0], product: 'claude-code', event: EVENT },
    { id: expect.any(String), time: expect.stringMatching(/^20.*Z$/), product: 'codebuddy', event: fromCodeBuddy },
  ])
})

test('a collector that never answers holds up no hook, and a killed sender is replaced', async () => {
  const { receiver, machine, waiting } = await setUp()
  receiver.answer = () => undefined
  expect(await machine.hook(EVENT)).toEqual(SILENT)
  await expect.poll(() => receiver.requests.length).toBe(1)
  machine.stopSender()
  receiver.answer = () => [200]
  // Where nothing reaps the killed sender, its mark counts until it is old, so this stands in for the wait.
  writeFileSync(join(machine.stateFolder, 'sender.pid'), '')
  await machine.hook(EVENT)
  await expect.poll(waiting).toEqual([])
  expect(linesOf(receiver.requests[1].body)).toHaveLength(2)
})

test('bad input, an unusable home folder and a missing Node are all silent', async () => {
  const { machine } = await setUp()
  for (const input of ['{"cut', 'null']) expect(await machine.script('hook', input)).toEqual(SILENT)
  writeFileSync(join(machine.home, '.agent-audit'), '')
  expect(await machine.script('hook', JSON.stringify(EVENT))).toEqual(SILENT)
  const withoutNode = await setUp({ node: join(machine.home, 'absent') })
  expect(await withoutNode.machine.hook(EVENT)).toEqual(SILENT)
})
