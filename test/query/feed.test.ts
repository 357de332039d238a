import { beforeAll, expect, test } from 'vitest'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const service = useService('embedded', { config: { metadata_attributes: ['team.name', 'user.message'] } })
const session = officeSession({ 'team.name': 'treasury', 'new.attribute': 'SECRET' })
const turn = session.turn()

beforeAll(() =>
  service.send([
    turn.query(
      { 'user.message': 'SECRET', 'document.url': 'SECRET', 'mcp.servers': 'SECRET' },
      { resource: { x: 'SECRET' } },
    ),
    turn.stream(
      { response: 'SECRET' },
      { status: { code: 2, message: 'SECRET' }, events: [['exception', { m: 'SECRET' }]] },
    ),
    turn.tool({ tool_name: 't', 'tool.input': 'SECRET', 'tool.output': 'SECRET' }, { spanId: 'ABCDEF0123456789' }),
    session.upload({ 'file.upload.filename': 'SECRET' }),
  ]),
)

test('events carry their envelope and no content unless asked', async () => {
  const events = await service.recordEvents()
  expect(events.map((event) => event.type)).toEqual(['prompt', 'model_call', 'tool_call', 'file_upload'])
  expect(events[2]).toMatchObject({
    sequence: 3,
    time: '2026-11-05T10:00:00.000Z',
    source: 'office-agent',
    session_id: session.id,
    turn_id: turn.id,
    step_id: 'abcdef0123456789',
    attribution: { level: 'none', user: null },
    client_address: '127.0.0.1',
    labels: { 'team.name': 'treasury' },
  })
  expect(JSON.stringify([events, await service.all('/api/v1/sessions')])).not.toContain('SECRET')
})

test('content comes on request, and reading it is itself an event', async () => {
  const [prompt] = await service.recordEvents('?content=true')
  expect(prompt.content).toMatchObject({ prompt: { text: 'SECRET' }, attributes: { 'new.attribute': 'SECRET' } })
  await expect
    .poll(async () => (await service.events()).find((event) => event.action === 'read_events'))
    .toMatchObject({ type: 'access', with_content: true, actor: { kind: 'admin_token' } })
})

test('a poll that returns no content adds no event', async () => {
  await service.settle()
  const before = await service.get('/api/v1/events?limit=1000')
  const empty = await service.get(`/api/v1/events?content=true&cursor=${before.next_cursor}`)
  expect(empty).toEqual({ data: [], has_more: false, next_cursor: before.next_cursor })
  await service.transcript(session.id)
  await expect
    .poll(async () =>
      (await service.get(`/api/v1/events?cursor=${before.next_cursor}`)).data.map((event) => event.action),
    )
    .toEqual(['view_session'])
})

test('small pages give every event once, numbered from 1', async () => {
  const sequences = []
  for (let page = { next_cursor: '', has_more: true }; page.has_more; ) {
    page = await service.get(`/api/v1/events?limit=2&cursor=${page.next_cursor}`)
    sequences.push(...page.data.map((event) => event.sequence))
  }
  expect(sequences.length).toBeGreaterThan(4)
  expect(sequences).toEqual(sequences.map((_, index) => index + 1))
})

test.each([null, 'ingest-token-for-tests'])('the token %s opens nothing', async (token) => {
  for (const path of ['/api/v1/events', '/api/v1/sessions', `/api/v1/sessions/${session.id}`]) {
    expect((await service.request(path, { token })).status).toBe(401)
  }
})

test('health, OpenAPI and metrics need no token', async () => {
  for (const path of ['/healthz', '/readyz']) expect(await service.get(path, { token: null })).toEqual({ status: 'ok' })
  const document = await service.get('/openapi.json', { token: null })
  expect(Object.keys(document.paths)).toEqual(expect.arrayContaining(['/api/v1/sessions/{id}', '/api/v1/events']))
  const references = JSON.stringify(document).match(/(?<=#\/components\/schemas\/)\w+/g)
  expect(Object.keys(document.components.schemas)).toEqual(expect.arrayContaining(references))
  const metrics = await (await service.request('/metrics', { token: null })).text()
  expect(metrics).toMatch(/^audit_records_unmapped_total [1-9]/m)
  expect(metrics).toMatch(/^audit_sequencer_lag_seconds \d/m)
})
