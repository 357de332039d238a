import { beforeAll, expect, test } from 'vitest'
import { DAY, rfc3339 } from '../../core/clock.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const START = Date.UTC(2026, 5, 1)
let now = START
const service = useService('embedded', { clock: () => now })
const day = (number) => rfc3339(START + number * DAY)
const types = async (query) => (await service.recordEvents(`?${query}`)).map(({ type }) => type)

beforeAll(async () => {
  const turn = officeSession().turn()
  for (const body of [turn.stream({}), turn.tool({ 'tool.input': 'CONTENT' }), turn.query({})]) {
    await service.send([body])
    now += DAY
  }
})

test('following the Link header reads everything once, and an empty page still has one', async () => {
  const seen = []
  let [url, page] = ['/api/v1/events?limit=1&type=tool_call,prompt&format=cef']
  do {
    const reply = await service.request(url)
    page = await reply.json()
    expect(page.has_more && page.data.length === 0).toBe(false)
    seen.push(...page.data)
    url = /^<(.+)>; rel="next"$/.exec(reply.headers.get('link'))[1].replace(service.queryUrl, '')
  } while (page.data.length > 0)
  expect(seen.map((line) => line.split('|')[4])).toEqual(['tool_call', 'prompt'])
})

test('since and until are a half-open range of ledger time, also beside a cursor', async () => {
  expect(await types(`since=${day(1)}&until=${day(2)}`)).toEqual(['tool_call'])
  expect(await types('since=2026-06-02T00:00:00.0010000')).toEqual(['prompt'])
  const { next_cursor } = await service.get(`/api/v1/events?until=${day(1)}`)
  expect(await types(`cursor=${next_cursor}&since=${day(0)}&until=${day(9)}`)).toEqual(['tool_call', 'prompt'])
  expect((await service.get(`/api/v1/events?cursor=${next_cursor}&until=${day(0)}`)).next_cursor).toBe(next_cursor)
})

test('NDJSON and gzip come on request', async () => {
  const earlier = await service.events()
  const reply = await service.request('/api/v1/events', {
    headers: { accept: 'application/x-ndjson', 'accept-encoding': 'gzip' },
  })
  expect(reply.headers.get('content-encoding')).toBe('gzip')
  const lines = (await reply.text()).trimEnd().split('\n')
  expect(earlier).not.toEqual([])
  // Events of our own may land between the reads.
  const events = lines.map((line) => JSON.parse(line))
  expect(events.slice(0, earlier.length)).toEqual(earlier)
  expect(events).toEqual((await service.events()).slice(0, events.length))
})

test.each(['cursor=abc', 'type=nothing', 'since=soon', `since=${day(2)}&until=${day(1)}`])(
  '%s is a 400',
  async (query) => {
    expect((await service.request(`/api/v1/events?${query}`)).status).toBe(400)
  },
)

test('a key has its scopes and no more, shows its last use, expires, and can be revoked', async () => {
  const create = async (json, token) =>
    (await service.request('/api/v1/keys', { json: { name: 'k', ...json }, token })).json()
  const status = async ({ token }, path = '/api/v1/events') => (await service.request(path, { token })).status
  const [key, brief, admin] = [
    await create({ scopes: ['events:read'] }),
    await create({ scopes: ['events:read'], expires_at: rfc3339(now + DAY) }),
    await create({ scopes: ['admin'] }),
  ]
  expect([
    await status(key),
    await status(key, '/api/v1/events?content=true'),
    await status(key, '/api/v1/keys'),
  ]).toEqual([200, 403, 403])
  expect(await status({ token: `${key.token.slice(0, -4)}AAAA` })).toBe(401)
  expect(await create({ scopes: ['content:read'] }, admin.token)).toMatchObject({ status: 403 })
  const listed = (await service.get('/api/v1/keys')).data
  expect(listed.find(({ id }) => id === key.id).last_used_at).toBe(rfc3339(now))
  expect(JSON.stringify([listed, await service.events()])).not.toContain(key.token.slice(-20))

  expect(await status(brief)).toBe(200)
  now += DAY
  expect((await service.request(`/api/v1/keys/${key.id}`, { method: 'DELETE' })).status).toBe(204)
  expect([await status(key), await status(brief)]).toEqual([401, 401])
})
