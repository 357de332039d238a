import { beforeAll, describe, expect, test } from 'vitest'
import { STORES, useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

describe.each(STORES)('the session list, %s', (store) => {
  const service = useService(store)
  const word = officeSession({ 'agent.surface': 'doc', 'user.email': 'a@demo.example', 'user.account_uuid': 'U-1' })
  const excel = officeSession()
  const shared = officeSession()
  const ids = async (query) => (await service.all(`/api/v1/sessions?${query}`)).map((session) => session.session_id)

  beforeAll(() =>
    service.send([
      excel.turn().tool({ tool_name: 'set_cell_range', 'tool.accept_decision': 'deferred' }, { at: 100, until: 200 }),
      word.turn().query({}, { at: 0 }),
      shared.turn().query({ 'user.email': 'b@demo.example' }, { at: 300 }),
      shared.turn().query({ 'user.email': 'c@demo.example' }, { at: 301 }),
    ]),
  )

  test.each([
    ['', [shared, excel, word]],
    ['user=A@DEMO.example', [word]],
    ['user=u-1', [word]],
    ['surface=doc', [word]],
    ['source=office-agent&attribution=none', [excel]],
    ['source=other', []],
    ['tool=set_cell_range', [excel]],
    ['approval=deferred', [excel]],
    ['from=2026-11-05T10:02:00Z', [shared, excel]],
    ['to=2026-11-05T11:01:40+01:00', [word]],
    ["tool=' OR 1 --", []],
  ])('?%s', async (query, expected) => {
    expect(await ids(query)).toEqual(expected.map((session) => session.id))
  })

  test('two claimed users are shown as two candidates', async () => {
    expect((await service.transcript(shared.id)).attribution).toMatchObject({
      level: 'ambiguous',
      user: null,
      candidates: [{ user: { email: 'b@demo.example' } }, { user: { email: 'c@demo.example' } }],
    })
  })

  test('pages follow one another', async () => {
    const first = await service.get('/api/v1/sessions?limit=2')
    const second = await service.get(`/api/v1/sessions?limit=2&cursor=${first.next_cursor}`)
    expect(first.has_more).toBe(true)
    expect(second).toMatchObject({ data: [{ session_id: word.id }], has_more: false, next_cursor: null })
  })

  test.each([
    ['from=yesterday', 'from: must be a date'],
    ['to=2026-02-30', 'to: must be a date'],
    ['limit=0', 'limit'],
    ['usr=a', 'usr'],
    ['cursor=abc', 'cursor'],
  ])('?%s is a problem that names its cause', async (query, cause) => {
    const reply = await service.request(`/api/v1/sessions?${query}`)
    expect(reply.headers.get('content-type')).toContain('application/problem+json')
    expect(await reply.json()).toMatchObject({ status: 400, detail: expect.stringContaining(cause) })
  })
})
