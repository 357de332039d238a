import { describe, expect, onTestFinished, test } from 'vitest'
import { DAY, HOUR, rfc3339 } from '../../core/clock.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { startService, useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

describe('retention', () => {
  const START = Date.UTC(2026, 0, 1)
  let now = START
  const retention = { content_days: 10, metadata_days: 30, every_hours: 24 * 35 }
  const service = useService('embedded', { clock: () => now, config: { retention } })
  const byUser = () => officeSession({ 'user.email': 'held@demo.example' })
  const [old, long, held, ofUser] = [officeSession(), officeSession(), officeSession(), byUser()]
  const prompt = (session, at) => session.turn().query({ 'user.message': 'Text' }, { at })
  const statuses = async ({ id }) => (await service.transcript(id)).turns.map(({ prompt }) => prompt.status)
  const run = () => service.get('/api/v1/retention/runs', { method: 'POST' })
  const isIntact = async () =>
    expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [], warnings: [] })
  let [hold, cursor] = []

  test('content goes when its period has passed, by the time of receipt, and not under a hold', async () => {
    await service.get('/api/v1/holds', { json: { user: 'held@demo.example', reason: 'Before any session.' } })
    const orphan = held.turn()
    await service.send([orphan.tool({ 'session.id': undefined, 'tool.input': 'Text' })])
    await service.send([
      ...[old, long, ofUser].map((session) => prompt(session, 0)),
      orphan.query({ 'user.message': 'Text' }),
    ])
    hold = await service.get('/api/v1/holds', { json: { session_id: held.id, reason: 'Inquiry.' } })
    cursor = (await service.get('/api/v1/events?limit=1')).next_cursor
    now = START + 10 * DAY
    await service.send([prompt(long, 1)])
    expect((await run()).content).toMatchObject({ due: 0 })

    now++
    // The two markers that the test sent are records too.
    expect((await service.get('/api/v1/retention')).content).toMatchObject({ due: 4, held: 3 })
    expect(await statuses(old)).toEqual(['present'])
    await run()
    expect(await Promise.all([old, long, held, ofUser].map(statuses))).toEqual([
      ['expired'],
      ['expired', 'present'],
      ['present'],
      ['present'],
    ])
    await isIntact()
  })

  test('metadata goes by itself after its own period, and a cursor that it passed says so', async () => {
    now = START + 36 * DAY
    const prompts = async () =>
      Object.fromEntries((await service.all('/api/v1/sessions')).map((row) => [row.session_id, row.prompts]))
    await expect.poll(prompts).toEqual({ [long.id]: 1, [held.id]: 1, [ofUser.id]: 1 })
    expect((await service.request(`/api/v1/sessions/${old.id}`)).status).toBe(404)
    expect((await service.transcript(held.id)).turns[0].steps[0].input.text).toBe('Text')
    expect((await service.request(`/api/v1/events?cursor=${cursor}`)).status).toBe(410)
    const events = await service.events()
    expect(events.map(({ sequence }) => sequence)).toEqual(events.map((_, index) => events[0].sequence + index))
    expect(events.map(({ action }) => action)).toEqual(expect.arrayContaining(['expire_content', 'expire_metadata']))
    await isIntact()
    expect((await service.request(`/api/v1/sessions/${held.id}/bundle`)).status).toBe(200)
  })

  test('what a hold kept goes once it is released', async () => {
    await service.request(`/api/v1/holds/${hold.id}`, { method: 'DELETE' })
    now++
    await run()
    expect((await service.request(`/api/v1/sessions/${held.id}`)).status).toBe(404)
    expect(await statuses(ofUser)).toEqual(['present'])
    await isIntact()
  })

  test('a hold keeps a session that later evidence gave to somebody else, run after run, until it is released', async () => {
    const session = officeSession()
    const sight = (email, ago) => service.importLog([{ time: rfc3339(now - ago), email, ip: '127.0.0.1' }])
    await sight('first@demo.example', 5 * HOUR)
    await service.send([prompt(session, 0)])
    const { id } = await service.get('/api/v1/holds', { json: { user: 'first@demo.example', reason: 'Inquiry.' } })
    await sight('second@demo.example', 1000)
    const userOf = async () => (await service.transcript(session.id)).attribution.user?.email
    await expect.poll(userOf).toBe('second@demo.example')
    for (const days of [11, 20, 1]) {
      now += days * DAY
      await service.settle()
      await run()
      expect(await statuses(session)).toEqual(['present'])
    }
    await isIntact()
    await service.request(`/api/v1/holds/${id}`, { method: 'DELETE' })
    await run()
    expect((await service.request(`/api/v1/sessions/${session.id}`)).status).toBe(404)
  })
})

test('two nodes that run retention at once leave a ledger that verifies', async () => {
  const server = await startClickhouse()
  let ahead = 0
  const options = {
    env: { AUDIT_CLICKHOUSE_URL: server.url() },
    config: { retention: { content_days: 1, every_hours: 1000 } },
  }
  const first = await startService({ ...options, clock: () => Date.now() + ahead })
  const second = await startService({ ...options, clock: () => Date.now() + ahead + DAY })
  onTestFinished(() => Promise.all([first.stop(), second.stop()]).then(server.kill))
  for (const day of [0, 1]) {
    ahead = day * DAY
    await first.send([officeSession().turn().query({ 'user.message': 'Text' })])
  }
  ahead = 1.5 * DAY
  await Promise.all([second, first].map((node) => node.request('/api/v1/retention/runs', { method: 'POST' })))
  const { faults } = await first.get('/api/v1/integrity')
  expect(faults).toEqual([])
})
