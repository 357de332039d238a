import { describe, expect, test } from 'vitest'
import { rfc3339 } from '../../core/clock.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { as, SECRET } from '../support/users.ts'

const NO_SESSION = { 'session.id': undefined }

describe('a hold keeps what it has covered', () => {
  const service = useService('embedded', { env: { AUDIT_SECRET: SECRET, AUDIT_TRUST_PROXY: '127.0.0.1' } })
  const listed = async ({ id }) => (await service.all('/api/v1/sessions')).find(({ session_id }) => session_id === id)
  const hold = (json) => service.get('/api/v1/holds', { json: { ...json, reason: 'Inquiry.' } })
  const erase = async ({ id }) =>
    (await service.request('/api/v1/redactions', { json: { session_id: id, reason: 'Asked.' } })).status
  const release = ({ id }) => service.request(`/api/v1/holds/${id}`, { method: 'DELETE' })
  const sight = (email, keys) => service.importLog([{ time: rfc3339(Date.now() - 1000), email, ...keys }])
  const holdCase = async (fields) =>
    hold({ case_id: (await service.get('/api/v1/cases', { json: { name: 'Inquiry', ...fields } })).id })

  test.each([
    ['user', 1, (user) => hold({ user })],
    ['case', 2, (user) => holdCase({ users: [user] })],
  ])('on a %s, when later evidence names somebody else', async (kind, number, place) => {
    const [email, ip] = [`held-${kind}@demo.example`, `192.0.2.${number}`]
    const [corrected, before, after] = [officeSession(), officeSession(), officeSession()]
    const send = (session) => service.send([session.turn().query({})], { 'x-forwarded-for': ip })
    const verify = (session) => service.send([session.turn().query({})], as('bob'))
    await sight(email, { ip })
    for (const step of [() => send(corrected), () => verify(corrected), () => send(before)]) await step()
    const placed = await place(email)
    await send(after)
    await verify(before)
    await verify(after)

    expect(JSON.stringify(await listed(before))).not.toContain(email)
    expect([await erase(before), await erase(after), await erase(corrected)]).toEqual([409, 409, 201])
    expect(await service.all(`/api/v1/holds?session_id=${before.id}`)).toMatchObject([{ id: placed.id }])
    await release(placed)
    expect(await erase(before)).toBe(201)
  })

  test('when an import drops the user, from a session and from a turn that has none', async () => {
    const [email, ip] = ['dropped@demo.example', '192.0.2.3']
    const [session, turn] = [officeSession(), officeSession().turn()]
    await service.importLog([{ time: rfc3339(Date.now() - 5 * 3_600_000), email, ip }])
    await service.send([session.turn().query({}), turn.tool(NO_SESSION)], { 'x-forwarded-for': ip })
    await hold({ user: email })
    await sight('nearer@demo.example', { ip })
    await expect.poll(async () => (await listed(session)).attribution.user?.email).toBe('nearer@demo.example')
    expect([await erase(session), await erase(turn)]).toEqual([409, 409])

    const plan = await service.get('/api/v1/redactions', {
      json: { user: 'nearer@demo.example', reason: 'Asked.', dry_run: true },
    })
    expect(plan.erased).toEqual([])
    expect(plan.left).toMatchObject([{ reason: 'held' }, { reason: 'held' }])
  })

  test("when a revocation moves a session out of the case's period", async () => {
    const session = officeSession()
    await service.send([session.turn().query({})], as('carol'))
    await service.send([session.turn().query({}, { at: 10 * 86_400 })], as('dave'))
    await sight('carol@demo.example', { user_id: 'oid-carol', ip: '192.0.2.4' })
    await holdCase({ users: ['oid-carol'], to: '2026-11-06T00:00:00Z' })
    const since = rfc3339(Date.now() - 3_600_000)
    await service.get('/api/v1/token-revocations', { json: { user: 'oid-carol', since, reason: 'Lost.' } })
    await expect.poll(async () => (await listed(session)).started_at).toContain('2026-11-15')
    expect(await erase(session)).toBe(409)
  })
})
