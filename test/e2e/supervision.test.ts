import { OAuth2Server } from 'oauth2-mock-server'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { DAY } from '../../core/clock.ts'
import { download, seriousViolations, useConsole } from '../support/console.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { startService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { describeWithTool } from '../support/tools.ts'

const CARD = 'PRIVATE card 4111 1111 1111 1111'
const provider = new OAuth2Server()
const env = { AUDIT_DATA_DIR: scratchDirectory() }
let [service, ahead, earlierReport, earlierEnd] = [null, 0, null, '']
const clock = () => Date.now() + ahead

async function startWith(supervision, custom = []) {
  await service?.stop()
  const oidc = { issuer: provider.issuer.url, client_id: 'console', client_secret: 'secret' }
  const config = { supervision, sign_in: { oidc, allow_token: true }, retention: { metadata_days: 30 } }
  service = await startService({ env, config: { ...config, detections: { custom } }, clock })
}
beforeAll(async () => {
  await provider.issuer.keys.generate('RS256')
  await provider.start(0, '127.0.0.1')
  provider.issuer.url = `http://127.0.0.1:${provider.address().port}`
  const claims = { oid: 'oid-kim', preferred_username: 'Kim@demo.example', roles: ['Reviewer', 'Administrator'] }
  provider.service.on('beforeTokenSigning', ({ payload }) => Object.assign(payload, claims))
  await startWith({ findings_from: 'medium', sample_percent: 30 })
})
afterAll(() => Promise.all([service.stop(), provider.stop()]))

const ask = (session, text = 'PRIVATE question', options = {}) =>
  session.turn().query({ 'user.message': text }, options)
const together = (exports) => [{ resourceSpans: exports.flatMap(({ resourceSpans }) => resourceSpans) }]
const queue = async () => (await service.all('/api/v1/supervision/queue')).map((one) => [one.session_id, one.reason])
const review = ({ id }, json, token) => service.request(`/api/v1/sessions/${id}/reviews`, { json, token })
const standing = ({ id }) => service.get(`/api/v1/sessions/${id}/supervision`)
const adminEvents = async (action) => (await service.events('?type=admin')).filter((event) => event.action === action)
const isIntact = async () => expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [] })
const housekeeping = ({ id }) =>
  officeSession({ 'session.id': id }).log('plugin_loaded', {}, { resource: { 'service.name': 'claude-code' } })

const [flagged, adopting, idle, reviewedEarly] = Array.from({ length: 4 }, () => officeSession())
const ordinary = Array.from({ length: 60 }, () => officeSession())

test('findings and a sample that an auditor can reproduce fill the queue, and housekeeping does not', async () => {
  const lone = officeSession({ 'session.id': undefined }).turn()
  const first = [ask(flagged, CARD), lone.query({ 'user.message': CARD }), ...ordinary.map((one) => ask(one))]
  await service.send([...together(first), housekeeping(idle)])
  await service.send(together([adopting.turn(lone.id).stream({}), ...ordinary.map((one) => ask(one))]))

  const token = await service.keyWith('sessions:read')
  const { data: draws } = await service.get('/api/v1/supervision/draws', { token })
  expect(draws.map(({ session_id }) => session_id)).not.toContain(idle.id)
  const drawn = draws
    .filter(({ record_hash }) => Buffer.from(record_hash, 'hex').readUInt32BE() < 0.3 * 2 ** 32)
    .filter(({ session_id }) => ordinary.some(({ id }) => id === session_id))
    .map(({ session_id }) => [session_id, 'sample'])
  expect(drawn.length).toBeGreaterThan(2)
  expect(await queue()).toEqual([[flagged.id, 'finding'], ...drawn, [adopting.id, 'finding']])
})

test('a turn that came between reading and clearing brings the session back, and housekeeping does not', async () => {
  const { through } = await standing(flagged)
  const late = flagged.turn()
  await service.send([late.query({})])
  await review(flagged, { status: 'cleared', through })
  expect((await queue()).at(-1)).toEqual([flagged.id, 'new_turns'])
  expect((await standing(flagged)).new_turns).toMatchObject([{ turn_id: late.id }])
  expect((await service.transcript(flagged.id)).review).toBe('cleared')

  await review(flagged, { status: 'cleared' })
  await service.send([housekeeping(flagged)])
  expect(await standing(flagged)).toMatchObject({ waiting: false, new_turns: [] })
  await review(flagged, { status: 'unreviewed' })
  expect((await queue()).at(-1)).toEqual([flagged.id, 'reopened'])
  await isIntact()
})

test('a new policy queues nothing twice, leaves the past alone, and reaches an old session that goes on', async () => {
  await service.settle()
  earlierEnd = new Date(clock()).toISOString()
  earlierReport = await service.get(`/api/v1/supervision/report?to=${earlierEnd}`)
  const before = await queue()
  expect(earlierReport).toMatchObject({
    sessions: 62,
    queued: [
      { reason: 'finding', count: 2, reviewed: 1 },
      { reason: 'sample', count: before.length - 2, reviewed: 0 },
      { reason: 'new_turns', count: 1, reviewed: 1 },
      { reason: 'reopened', count: 1, reviewed: 0 },
    ],
    reviewers: [{ name: 'admin token', cleared: 2, escalated: 0, from_queue: 2 }],
    waiting: { count: before.length },
    findings: [{ rule: 'card_number', raised: 2, open: 2 }],
    verification: { ok: true },
  })

  await startWith({ findings_from: 'medium', sample_percent: 100 })
  const old = ordinary.find(({ id }) => !before.some(([queued]) => queued === id))
  await service.send(together([ask(old), ask(flagged)]))
  expect(await queue()).toEqual([...before, [old.id, 'sample']])
  expect((await adminEvents('set_supervision_policy')).map(({ details }) => details.sample_percent)).toEqual([30, 100])
  await review(adopting, { status: 'escalated' })
  const again = await service.get(`/api/v1/supervision/report?to=${earlierEnd}`)
  expect({ ...again, made_at: '' }).toEqual({ ...earlierReport, made_at: '' })
})

test('the report counts the turns that no session has taken in, since they are never queued', async () => {
  const from = new Date(clock()).toISOString()
  const [lone, joining] = [1, 2].map(() => officeSession({ 'session.id': undefined }).turn())
  const spans = [lone.query({}), lone.tool({}), joining.tool({ 'tool.input': 'Pangolin' })]
  await service.send([...together(spans), reviewedEarly.turn(joining.id).query({})])
  await review(reviewedEarly, { status: 'cleared' })
  await service.settle()
  const path = `/api/v1/supervision/report?from=${from}&to=${new Date(clock()).toISOString()}`
  const { ledger, turns_without_session } = await service.get(path)
  // The markers by which a test waits for the ledger have no session either.
  const markers = (await service.events('?type=other')).filter(({ sequence }) => sequence > ledger.after)
  expect(turns_without_session).toBe(1 + markers.length)
  await service.send([flagged.turn(lone.id).stream({})])
  const html = await (await service.request(`${path}&format=html`)).text()
  expect(html).toContain(`Turns without a session, which are never queued: ${turns_without_session}.`)
})

test('a rule that is run over the past queues a session for a step that came before the session was named', async () => {
  await startWith({ findings_from: 'medium', sample_percent: 100 }, [{ name: 'animal', keywords: ['pangolin'] }])
  await service.get('/api/v1/rules/animal/scans', { method: 'POST' })
  await expect.poll(() => service.all('/api/v1/findings?rule=animal')).toHaveLength(1)
  await service.settle()
  expect((await queue()).at(-1)).toEqual([reviewedEarly.id, 'finding'])
  await isIntact()
})

test('retention leaves in the queue only the sessions that are still there, and keeps the policy', async () => {
  ahead = 20 * DAY
  await service.send([ask(flagged)])
  ahead = 40 * DAY
  await service.settle()
  await service.get('/api/v1/retention/runs', { method: 'POST' })
  await vi.waitFor(async () => expect(await queue()).toEqual([[flagged.id, 'reopened']]), 20_000)
  expect(await service.get('/api/v1/supervision/report?from=2020-01-01')).toMatchObject({
    ledger: { partly_expired: true },
    policies: [{ sample_percent: 30 }, { sample_percent: 100 }],
    waiting: { count: 1 },
  })
  await vi.waitFor(isIntact, { timeout: 20_000, interval: 1000 })
  await review(flagged, { status: 'cleared' })
})

describeWithTool('chromium', 'a signed-in reviewer', () => {
  const open = useConsole()
  async function signIn(path) {
    const page = await open(service, path, null)
    await page.getByRole('link', { name: 'Sign in with your organisation' }).click()
    await page.getByRole('button', { name: 'Sign out' }).waitFor()
    return page
  }

  test('works through the queue by keyboard, decides findings in bulk, and prints the report', async () => {
    const from = new Date(clock()).toISOString()
    const [first, second] = [officeSession(), officeSession()]
    await service.send(together([ask(first, CARD), ask(second, CARD)]))
    const page = await signIn('/')
    const see = (text) => page.getByText(text).first().waitFor()
    const press = (key, text) => page.keyboard.press(key).then(() => see(text))
    const opened = (key, { id }) => press(key, id)
    await page.getByRole('link', { name: 'Waiting for review 2' }).waitFor()
    expect(await seriousViolations(page)).toEqual([])
    await page.getByRole('link', { name: 'Waiting for review 2' }).press('Enter')
    await see('Start with the oldest')
    expect(await seriousViolations(page)).toEqual([])

    await opened('j', first)
    await opened('j', second)
    await opened('k', first)
    await service.send([ask(first, 'PRIVATE afterthought', { at: 60 })])
    await page.keyboard.press('m')
    await page.keyboard.type('checked, ok')
    await page.keyboard.press('Escape')
    await opened('c', second)
    await opened('e', first)
    await see('checked, ok')
    await press('n', '1 new turn')
    expect(await page.locator('.new-mark:focus + .turn').textContent()).toContain('afterthought')
    expect(await page.locator('.new-mark').count()).toBe(1)
    expect(await seriousViolations(page)).toEqual([])
    await press('c', 'No session is waiting for review')

    await page.getByRole('link', { name: 'Findings', exact: true }).press('Enter')
    await page.getByLabel('Select all shown').press('Space')
    expect(await seriousViolations(page)).toEqual([])
    await page.getByRole('button', { name: 'Dismiss 2 selected' }).press('Enter')
    await page.getByLabel('Note').fill('PRIVATE test card')
    await page.getByRole('dialog').getByRole('button', { name: 'Dismiss' }).press('Enter')
    await see('No open findings')

    await page.goto(`${service.queryUrl}/supervision/report?from=${from}`)
    await see('Passed on')
    const row = (name) => page.getByRole('row', { name }).first().getByRole('cell').allTextContents()
    expect(await row('All reasons')).toEqual(['All reasons', '3', '3', '0'])
    expect((await row('kim@demo.example')).slice(1, 4)).toEqual(['2', '1', '3'])
    expect((await row('card_number')).slice(1)).toEqual(['2', '0', '2', '0'])
    expect(await seriousViolations(page)).toEqual([])
    const file = String(await download(page, 'Download'))
    expect(file).toContain('<td>All reasons</td><td>3</td><td>3</td><td>0</td>')
    expect(file).not.toMatch(/PRIVATE|checked, ok|<script|src=|href=/)
    await page.emulateMedia({ media: 'print', colorScheme: 'dark' })
    expect(await page.locator(':is(nav, button, input):visible').count()).toBe(0)
    expect(await seriousViolations(page)).toEqual([])
  })

  test('cannot clear their own session, its findings or its escalation, by another name, after reassigning it, or with a key', async () => {
    const [own, other] = [officeSession(), officeSession()]
    await service.importLog([
      { time: new Date(clock()).toISOString(), user_id: 'k-17', email: 'kim@demo.example', ip: '192.0.2.1' },
      { time: new Date(clock()).toISOString(), user_id: 'k-17', session_id: own.id },
    ])
    await service.send(together([ask(own, CARD), ask(other, CARD)]))
    const page = await signIn(`/sessions/${own.id}`)
    await page.getByText('another reviewer must clear it').waitFor()
    const post = (path, body) =>
      page.evaluate(
        async ([path, body]) => {
          const { login } = await (await fetch('/auth/standing')).json()
          const headers = { 'content-type': 'application/json', 'x-csrf-token': login.csrf_token }
          const reply = await fetch(`/api/v1/${path}`, { method: 'POST', headers, body })
          return { status: reply.status, body: await reply.json() }
        },
        [path, JSON.stringify(body)],
      )
    const assigned = await post(`sessions/${own.id}/assignments`, { user: 'lee@demo.example', reason: 'Not mine' })
    expect(assigned.body.user.email).toBe('lee@demo.example')
    expect((await post(`sessions/${own.id}/reviews`, { status: 'cleared' })).status).toBe(403)

    const openIds = async () => (await service.all('/api/v1/findings?status=open')).map(({ id }) => id)
    const ids = await openIds()
    expect((await post('findings/decisions', { ids, status: 'dismissed', note: 'Fine' })).status).toBe(403)
    expect(await openIds()).toEqual(ids)

    const made = (await post('keys', { name: 'first', scopes: ['admin'] })).body.token
    const { token } = await service.get('/api/v1/keys', { json: { name: 'second', scopes: ['review'] }, token: made })
    expect((await review(own, { status: 'cleared' }, token)).status).toBe(403)
    expect((await review(other, { status: 'cleared' }, token)).status).toBe(201)
    await review(own, { status: 'escalated' })
    expect((await review(own, { status: 'unreviewed' }, token)).status).toBe(403)
    await page.reload()
    await page.getByText('another reviewer must clear it').waitFor()
    await page.locator('.history').getByText('Escalated').waitFor()
    expect(await page.getByRole('button', { name: 'Reopen', exact: true }).count()).toBe(0)
    expect((await review(own, { status: 'unreviewed' })).status).toBe(201)
    await isIntact()
  })
})
