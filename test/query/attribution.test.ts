import { randomUUID } from 'node:crypto'
import { afterAll, describe, expect, test } from 'vitest'
import { startTenant } from '../../cli/demo/tenant.ts'
import { DAY, HOUR, MINUTE, rfc3339 } from '../../core/clock.ts'
import { DEFAULT_CLIENT_ID } from '../../core/settings/bootstrap-config.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const tenant = await startTenant()
afterAll(tenant.close)

describe('attribution', () => {
  const service = useService('embedded', { env: { ...tenant.environment, AUDIT_TRUST_PROXY: '127.0.0.1' } })
  let people = 0
  const newUser = () => ({ id: randomUUID(), email: `user-${++people}@demo.example`, address: `198.51.100.${people}` })
  const from = (address) => ({ 'x-forwarded-for': address })
  const signIn = async ({ id, email }, headers) =>
    (await service.bootstrap(await tenant.sign({ oid: id, preferred_username: email }), headers)).headers
  const seen = ({ email }, ip, ago, app = 'excel') => ({
    time: rfc3339(Date.now() - ago),
    email,
    ip,
    user_agent: `claude-${app}/1`,
  })
  const attributionOf = async ({ id }) => (await service.transcript(id)).attribution
  const expectEventually = (session, expected) => expect.poll(() => attributionOf(session)).toMatchObject(expected)
  const eventsOf = async ({ id }) =>
    (await service.events()).filter(
      ({ session_id, type }) => session_id === id && !['access', 'finding'].includes(type),
    )
  const listed = async (query) => (await service.all(`/api/v1/sessions?${query}`)).map(({ session_id }) => session_id)
  const assign = ({ id }, user) =>
    service.request(`/api/v1/sessions/${id}/assignments`, { json: { user, reason: 'Asked.' } })

  async function sessionFrom(headers, attributes, options) {
    const session = officeSession()
    await service.send([session.turn().stream(attributes, options)], headers)
    return session
  }

  test('verified outranks a claim and a log, whose disagreement shows, and cannot be assigned away', async () => {
    const [user, other] = [newUser(), newUser()]
    const session = await sessionFrom(await signIn(user), { 'user.email': other.email })
    await service.importLog([{ time: rfc3339(Date.now()), email: other.email, session_id: session.id }])
    await expectEventually(session, {
      level: 'verified',
      user: { id: user.id, email: user.email },
      evidence: [
        { level: 'verified', disagrees: false },
        { level: 'linked', disagrees: true },
        { level: 'asserted', disagrees: true },
      ],
    })
    expect(await eventsOf(session)).toMatchObject([{ token: 'user', attribution: { level: 'verified' } }])
    expect((await assign(session, other.email)).status).toBe(409)
    expect(await listed(`user=${other.email}`)).toEqual([])
  })

  test('two verified users are a conflict, which a reviewer can settle with the evidence kept', async () => {
    const [a, b] = [newUser(), newUser()]
    const session = await sessionFrom(await signIn(a))
    await service.send([session.turn().stream({})], await signIn(b))
    const candidates = [a, b].map(({ id }) => ({ user: { id } }))
    expect(await attributionOf(session)).toMatchObject({ level: 'conflict', user: null, candidates })
    expect(await listed(`candidate=${b.email}`)).toEqual([session.id])
    const assigned = await (await assign(session, b.email.toUpperCase())).json()
    expect(assigned).toMatchObject({ level: 'assigned', user: { id: b.id } })
    expect(assigned.evidence.map(({ level }) => level)).toEqual(['verified', 'verified', 'assigned'])
    const changes = (await eventsOf(session)).filter(({ type }) => type === 'attribution_changed')
    expect(changes.map(({ previous, attribution }) => [previous.level, attribution.level])).toEqual([
      ['verified', 'conflict'],
      ['conflict', 'assigned'],
    ])
  })

  test.each(['session_id', 'bootstrap_id', 'request_id'])(
    'the same %s links, before or after the records',
    async (key) => {
      const user = newUser()
      const [early, late] = [officeSession(), officeSession()]
      const entry = ({ id }) => [{ time: '2020-01-01T00:00:00Z', email: user.email, [key]: id }]
      const records = ({ id, turn }) => [turn().stream({ request_id: id }, { resource: { 'audit.bootstrap_id': id } })]
      await service.importLog(entry(early))
      await service.send([...records(early), ...records(late)], from(user.address))
      expect(await eventsOf(early)).toMatchObject([{ attribution: { level: 'linked' } }])
      await service.importLog(entry(late), '?name=gateway.jsonl')
      await expectEventually(late, { level: 'linked', user: { email: user.email } })
      expect((await attributionOf(late)).evidence[0].description).toContain(`(gateway.jsonl, line 1) has the same`)
      expect((await eventsOf(late)).map(({ type, attribution }) => [type, attribution.level])).toEqual([
        ['model_call', 'none'],
        ['attribution_changed', 'linked'],
      ])
      expect((await listed(`user=${user.email}&attribution=linked`)).sort()).toEqual([early.id, late.id].sort())
    },
  )

  test('address, app and our own clock infer one user, and a second makes it ambiguous', async () => {
    const [a, b] = [newUser(), newUser()]
    await signIn(a, { ...from(`::ffff:${a.address}`), 'x-claude-user-agent': 'claude-excel/1' })
    await service.importLog([
      seen(b, a.address, MINUTE, 'word'),
      seen(b, a.address, 2 * DAY),
      seen(b, a.address, 5 * HOUR),
    ])
    const session = await sessionFrom(from(a.address))
    await expectEventually(session, { level: 'inferred', user: { id: a.id } })
    expect((await attributionOf(session)).evidence[0].description).toMatch(
      /^The bootstrap call of user-\d+@demo.example at .* same address, 198.51.100.\d+, in Excel, \d+ s before/,
    )
    await service.importLog([seen(b, a.address, 10 * MINUTE)])
    await expectEventually(session, {
      level: 'ambiguous',
      user: null,
      candidates: [a, b].map(({ email }) => ({ user: { email } })),
    })
    expect(await listed(`user=${a.email}`)).toEqual([])
  })

  test('a busy address singles out nobody, and a claim outranks it', async () => {
    const users = [newUser(), newUser(), newUser()]
    const [{ address, email }] = users
    await service.importLog(users.map((user, index) => seen(user, address, MINUTE + index * 3 * HOUR)))
    expect((await attributionOf(await sessionFrom(from(address)))).candidates).toHaveLength(3)
    expect((await attributionOf(await sessionFrom(from(address), { 'user.email': email }))).level).toBe('asserted')
    expect((await attributionOf(await sessionFrom(from(newUser().address)))).level).toBe('none')
  })

  test('nor does being the only Excel user at an address full of Word users', async () => {
    const { address } = newUser()
    const others = Array.from({ length: 6 }, () => seen(newUser(), address, MINUTE, 'word'))
    await service.importLog([seen(newUser(), address, 20 * HOUR), ...others])
    expect((await attributionOf(await sessionFrom(from(address)))).level).toBe('ambiguous')
  })

  test('a late request id links a call that was filed before its session was known', async () => {
    const [session, { email, address }] = [officeSession(), newUser()]
    const turn = session.turn()
    await service.send([turn.stream({ 'session.id': undefined, request_id: turn.id })], from(address))
    await service.send([turn.query({})], from(address))
    await service.importLog([{ time: '2020-01-01T00:00:00Z', email, request_id: turn.id }])
    await expectEventually(session, { level: 'linked' })
  })

  test('one person is one user across oid, UPN, email and case, even if that is learned later', async () => {
    const user = newUser()
    const upn = `u${people}@corp.example`
    const entra = {
      createdDateTime: rfc3339(Date.now()),
      userId: user.id.toUpperCase(),
      userPrincipalName: upn.toUpperCase(),
    }
    await service.importLog([{ ...entra, ipAddress: user.address, appId: DEFAULT_CLIENT_ID, status: { errorCode: 0 } }])
    await service.importLog([seen(user, user.address, MINUTE)])
    const session = await sessionFrom(from(user.address))
    expect((await attributionOf(session)).level).toBe('ambiguous')
    await service.bootstrap(await tenant.sign({ oid: user.id, upn, email: user.email }))
    await expectEventually(session, { level: 'inferred', user: { id: user.id, email: user.email } })
    for (const name of [user.id, upn, user.email.toUpperCase()])
      expect(await listed(`user=${name}`)).toEqual([session.id])
  })

  test('a revoked token still delivers and proves nothing, from now or from an earlier time', async () => {
    const user = newUser()
    const revoke = (more) =>
      service.request('/api/v1/token-revocations', { json: { user: user.email, reason: 'Lost.', ...more } })
    const token = await signIn(user, from(user.address))
    const before = await sessionFrom(token)
    expect((await revoke()).status).toBe(201)
    const [after, renewed] = [await sessionFrom(token), await sessionFrom(await signIn(user, from(user.address)))]
    expect(await eventsOf(after)).toMatchObject([{ token: 'revoked', attribution: { level: 'none' } }])
    expect((await listed(`user=${user.id}&attribution=verified`)).sort()).toEqual([before.id, renewed.id].sort())
    await service.send([before.turn().stream({})], token)
    expect((await eventsOf(before)).map(({ attribution }) => attribution.level)).toEqual(['verified', 'linked'])
    expect((await attributionOf(before)).evidence[0].description).toContain('Later records came after it was revoked')
    expect((await revoke({ user: 'nobody@demo.example' })).status).toBe(404)
    await revoke({ since: rfc3339(Date.now() - DAY) })
    await expectEventually(before, { level: 'none' })
  })
})

describe('without a trusted proxy', () => {
  const service = useService('server')
  test('a forwarded address is not believed', async () => {
    await service.importLog([{ time: rfc3339(Date.now()), email: 'a@demo.example', ip: '198.51.100.1' }])
    const session = officeSession()
    await service.send([session.turn().stream({})], { 'x-forwarded-for': '198.51.100.1' })
    expect((await service.transcript(session.id)).attribution.level).toBe('none')
  })
})
