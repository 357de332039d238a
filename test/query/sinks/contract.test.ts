import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startProduct } from '../../support/product.ts'
import { RECEIVER_KINDS, startReceiver } from '../../support/receivers.ts'
import { configFile } from '../../support/service.ts'
import { officeSession } from '../../support/sessions.ts'

const receivers = Object.fromEntries(
  await Promise.all(RECEIVER_KINDS.map(async (kind) => [kind, await startReceiver(kind)])),
)
const everyReceiver = Object.values(receivers)
const refusing = RECEIVER_KINDS.filter((kind) => kind !== 'syslog')
let [product, ids, disliked] = []

const calls = (count, output = 'CONTENT') =>
  Array.from({ length: count }, () => officeSession().turn().tool({ 'tool.output': output }))
const missing = (kind) => ids.filter((id) => !receivers[kind].taken.has(id))
const statusOf = async (kind) => (await product.get('/api/v1/sinks')).data.find(({ name }) => name === kind)

beforeAll(async () => {
  const sinks = everyReceiver.map(({ sink }) => ({ ...sink, max_events: 25, content: true }))
  for (const receiver of everyReceiver) receiver.faultRate = 0.25
  product = await startProduct({ AUDIT_CONFIG: configFile({ sinks }) })
  await product.send([
    ...calls(60),
    ...calls(1, '予'.repeat(2_000_000)),
    ...calls(8, 'x'.repeat(200_000)),
    ...calls(40),
  ])
  await product.kill()
  await product.start()
  await product.send(calls(40))
  ids = (await product.recordEvents()).map(({ id }) => id)
})
afterAll(async () => {
  await product.kill()
  for (const receiver of everyReceiver) receiver.close()
})

test.each(RECEIVER_KINDS)('%s gets every event, through time-outs, 429s, 5xx, resets and a kill -9', async (kind) => {
  await expect.poll(() => missing(kind), { timeout: 50_000 }).toEqual([])
  receivers[kind].faultRate = 0
  await expect.poll(() => statusOf(kind)).toMatchObject({ state: 'running', lag_events: 0, refused: 0 })
  expect(JSON.stringify(receivers[kind].taken.get(ids[0]))).toContain('CONTENT')
})

describe('an event that the receiver refuses', () => {
  beforeAll(async () => {
    const isFifth = (_, index) => index === 4
    for (const receiver of everyReceiver) receiver.faultRate = 1
    await product.send(calls(10))
    ids = (await product.recordEvents()).slice(-10).map(({ id }) => id)
    disliked = ids.find(isFifth)
    for (const receiver of everyReceiver) Object.assign(receiver, { faultRate: 0, disliked: new Set([disliked]) })
  })

  test.each(refusing)('by %s is set aside with its reason, costs no other, and can be sent again', async (kind) => {
    const refused = () => product.all(`/api/v1/sinks/${kind}/refused`)
    await expect
      .poll(refused)
      .toContainEqual(expect.objectContaining({ event_id: disliked, reason: expect.any(String) }))
    await expect.poll(() => missing(kind)).toEqual([disliked])
    expect(JSON.stringify(await refused())).not.toContain('CONTENT')
    receivers[kind].disliked.clear()
    await product.request(`/api/v1/sinks/${kind}/resend`, { method: 'POST' })
    await expect.poll(refused).toEqual([])
    expect(missing(kind)).toEqual([])
  })
})

test('bad credentials pause a sink loudly, and hold up no other', async () => {
  for (const kind of refusing) receivers[kind].password = 'changed'
  await product.kill()
  await product.start()
  await product.send(calls(1))
  ids = [(await product.recordEvents()).at(-1).id]
  for (const kind of refusing) await expect.poll(() => statusOf(kind)).toMatchObject({ state: 'paused', refused: 0 })
  await expect.poll(() => missing('syslog')).toEqual([])
  expect(await (await product.request('/metrics')).text()).toContain('audit_sink_paused{sink="splunk"} 1')
  expect(product.process.output.stderr).toContain('The sink is paused')
  expect(product.process.output.stderr).not.toMatch(/right|CONTENT/)
  expect(await product.run('sinks', 'status')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('credentials'),
  })
  expect((await product.run('sinks', 'test', 'splunk')).stderr).toContain('answered 403 (code 4)')
})

test('a sink can be tested, and rewound', async () => {
  const { taken } = receivers.syslog
  expect(taken.has(JSON.parse((await product.run('sinks', 'test', 'syslog', '--json')).stdout).event_id)).toBe(true)
  taken.clear()
  ids = (await product.events()).slice(100).map(({ id }) => id)
  expect((await product.run('sinks', 'rewind', 'syslog', '--to', '101')).code).toBe(0)
  await expect.poll(() => missing('syslog')).toEqual([])
  expect([...taken.values()].some((line) => line.includes(' cn1=100 '))).toBe(false)
})
