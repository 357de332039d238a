import { mkdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest'
import { credentials, forgetCredentials } from '../../cli/plugin/scripts/credentials.ts'
import { developerMachine, startHookReceiver } from '../support/plugin.ts'
import { scratchDirectory } from '../support/scratch.ts'

const HOUR = 3600_000
const OWN = { Authorization: 'Bearer own', 'x-team': 'a b' }
let receiver: Awaited<ReturnType<typeof startHookReceiver>>
beforeEach(async () => {
  receiver = await startHookReceiver()
  const body = JSON.stringify({ otlp_headers: 'Authorization=Bearer own,x-team=a%20b' })
  receiver.answer = ({ path }) => [200, path === '/bootstrap' ? body : '']
})
afterEach(() => receiver.close())

test("the helper trades the command's token once, and spooled events go with the user's token too", async () => {
  const machine = developerMachine(receiver.url, { entraCommand: `echo '{"accessToken":"a.b.c"}'` })
  onTestFinished(machine.stopSender)
  expect(JSON.parse((await machine.script('headers')).stdout)).toEqual(OWN)
  expect(statSync(join(machine.stateFolder, 'credentials.json')).mode & 0o777).toBe(0o600)
  await machine.hook({ hook_event_name: 'Stop', session_id: 's' })
  await expect
    .poll(() => receiver.requests.map(({ path, headers }) => `${path} ${headers.authorization}`))
    .toEqual(['/bootstrap Bearer a.b.c', '/v1/hooks Bearer own'])
})

test('a user who is signed out gets the shared token, and is told why', async () => {
  const { code, stdout, stderr } = await developerMachine(receiver.url, { entraCommand: 'exit 1' }).script('headers')
  expect([code, JSON.parse(stdout)]).toEqual([0, { Authorization: 'Bearer shared' }])
  expect(stderr).toContain('The command for the Entra token failed')
})

test('a token that cannot be renewed stays in use until the collector refuses it', async () => {
  const state = scratchDirectory()
  const ask = (now) => credentials({ collectorUrl: receiver.url, entraCommand: 'echo a.b.c' }, state, now)
  expect(await ask(10 * HOUR)).toEqual(OWN)
  receiver.answer = () => [503]
  expect(await ask(12 * HOUR)).toEqual(OWN)
  forgetCredentials(state)
  expect(await ask(12 * HOUR + 1)).not.toEqual(OWN)
  expect(receiver.requests).toHaveLength(2)
})

test('a saved token that cannot be read is asked for again', async () => {
  const state = scratchDirectory()
  mkdirSync(join(state, 'credentials.json'))
  expect(await credentials({ collectorUrl: receiver.url, entraCommand: 'echo a.b.c' }, state, 10 * HOUR)).toEqual(OWN)
})
