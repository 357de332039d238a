import { afterAll, beforeAll, expect, test } from 'vitest'
import { FORMAT_NAMES } from '../../core/settings/sinks-config.ts'
import { placeholdersIn } from '../../core/text/placeholders.ts'
import { EXPORT_NAMES } from '../../query/transcripts/exports.ts'
import { useAgents } from '../support/agents.ts'
import { bySession, finishedSession } from '../support/changes.ts'
import { postHooks, stamped } from '../support/hooks.ts'
import { newSpanId, span } from '../support/otlp.ts'
import { runCommand } from '../support/product.ts'
import { startReceiver } from '../support/receivers.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'
import { codingExports, officeSession } from '../support/sessions.ts'

const [CARD, TOKEN] = ['4111111111111111', 'AKIAQ7RZ2XWM5KT3PLVB']
const KEY = '-----BEGIN PRIVATE KEY-----\nMIIEvQIBADANBgkq\n-----END PRIVATE KEY-----'
const TEXT = `Osprey pays ${CARD} from DE89370400440532013000 with ${TOKEN} and ${KEY} today`
const DOCUMENT = `https://files.example/${CARD}.xlsx`
const ANY_PART = /41111111|DE893704|AKIAQ7|MIIEvQ/

const [clearSink, maskedSink] = [await startReceiver('splunk'), await startReceiver('splunk')]
afterAll(() => [clearSink, maskedSink].map((receiver) => receiver.close()))
const sinks = [
  { ...clearSink.sink, name: 'clear', content: true },
  { ...maskedSink.sink, name: 'masked', content: 'masked' },
]
const custom = [
  { name: 'osprey', keywords: ['osprey'] },
  { name: 'amount', pattern: 'pays \\d+' },
]
const agents = useAgents({ config: { sinks, detections: { custom } } })
const { service, workspace } = agents
const [office, late] = [officeSession(), officeSession()]
const coding = ['claude-code', 'cowork'].map((product) => codingExports(product, TEXT))
const managed = finishedSession(agents, TEXT)
managed.useTool('bash', { command: TEXT }, TEXT)
workspace.remember(workspace.store('Notes'), `/${CARD}.md`, TEXT, bySession(managed))
const SESSIONS = [
  office.id,
  ...coding.map(({ id }) => id),
  managed.session.id,
  'hooked-claude-code',
  'hooked-codebuddy',
  'unknown',
]
let [findings, records, inquiry] = []

beforeAll(async () => {
  const [turn, spanId] = [office.turn(), newSpanId()]
  const hook = (product) => ({ session_id: `hooked-${product}`, hook_event_name: 'UserPromptSubmit', prompt: TEXT })
  await postHooks(
    service,
    ['claude-code', 'codebuddy'].map((product) => stamped(hook(product), Date.now(), product)),
  )
  await agents.read()
  await service.send([
    turn.query({
      'user.message': TEXT,
      'user.message_chars': TEXT.length,
      'document.url': DOCUMENT,
      [`key ${TOKEN}`]: Number(CARD),
    }),
    turn.tool(
      { 'tool.input': `{"card":${CARD}}`, 'tool.output': TEXT },
      { spanId, events: [[TEXT, { note: [TEXT] }]] },
    ),
    turn.tool({ 'tool.input': TEXT }, { spanId, status: { code: 2, message: TEXT }, resource: { host: TEXT } }),
    office.upload({ 'file.upload.filename': `${CARD}.csv` }),
    late.turn().query({ 'user.message': `${'Filler. '.repeat(24)}${CARD} ${'more '.repeat(13)}needle` }),
    span(TEXT, { 'session.id': 'unknown', anything: TEXT }, { resource: { 'service.name': 'other' } }),
    ...coding.flatMap(({ exports }) => exports),
  ])
  findings = await service.all(`/api/v1/findings?session_id=${office.id}`)
  records = (await service.recordEvents()).filter(({ session_id }) => session_id === office.id)
  await service.get(`/api/v1/findings/${findings[0].id}/decisions`, { json: { status: 'resolved', note: TEXT } })
  inquiry = await service.get('/api/v1/cases', { json: { name: 'Inquiry' } })
  await service.get(`/api/v1/cases/${inquiry.id}/notes`, { json: { note: TEXT } })
})

const read = async (path, options) => (await service.request(path, options)).text()
const masked = (path) => `${path}${path.includes('?') ? '&' : '?'}mask=true`
const findingOf = (name) => findings.find(({ rule }) => rule === name).id

/** Requests that give a secret, for each route that takes `mask`. */
const withSecrets = () => ({
  '/api/v1/sessions': ['?preview=true', '?preview=true&q=osprey', `?preview=true&q=${CARD}`].map(
    (query) => `/api/v1/sessions${query}`,
  ),
  '/api/v1/sessions/{id}': SESSIONS.flatMap((id) =>
    ['', ...EXPORT_NAMES.map((format) => `?download=true&format=${format}`)].map(
      (query) => `/api/v1/sessions/${id}${query}`,
    ),
  ),
  '/api/v1/sessions/{id}/records/{event_id}': records.map(({ id }) => `/api/v1/sessions/${office.id}/records/${id}`),
  '/api/v1/sessions/{id}/history': [`/api/v1/sessions/${office.id}/history`],
  '/api/v1/cases/{id}/history': [`/api/v1/cases/${inquiry.id}/history`],
  '/api/v1/events': FORMAT_NAMES.map((format) => `/api/v1/events?content=true&limit=1000&format=${format}`),
  '/api/v1/changes': ['/api/v1/changes'],
  '/api/v1/findings': ['/api/v1/findings?status=resolved'],
  '/api/v1/findings/{id}/matches': ['card_number', 'amount'].map(
    (rule) => `/api/v1/findings/${findingOf(rule)}/matches`,
  ),
})
/** Bundles and backups must be exact, and revealing is the way past the mask. */
const NEVER_MASKED = /\/bundle$|\/backup$|\/masked-values\//

test('every route that gives content has the secrets without the mask and none with it, and no other has any', async () => {
  const { paths } = await service.get('/openapi.json')
  const requests = withSecrets()
  for (const [route, { get }] of Object.entries(paths)) {
    if (!get || NEVER_MASKED.test(route) || route.startsWith('/auth/')) continue
    const takesMask = get.parameters?.some(({ name }) => name === 'mask') ?? false
    // A document's history holds no content. It takes `mask` to accept a masked address.
    expect(takesMask, route).toBe(route in requests || route === '/api/v1/document-history')
    if (!takesMask)
      expect(JSON.stringify(get), `${route} names content:read but takes no mask`).not.toMatch(/needs? content:read/)
    if (!takesMask) expect(await read(route.replace(/\{\w+\}/g, office.id)), route).not.toMatch(ANY_PART)
    for (const path of requests[route] ?? []) {
      expect(await read(path), path).toMatch(ANY_PART)
      const text = await read(masked(path))
      expect(text, path).toContain('masked:')
      expect(text, path).not.toMatch(ANY_PART)
    }
  }
})

test('a sink and the command line mask when asked to', async () => {
  const statuses = async () => (await service.get('/api/v1/sinks')).data
  const sent = ({ taken }) => JSON.stringify([...taken.values()])
  for (const sink of [clearSink, maskedSink])
    await expect.poll(() => sent(sink), { timeout: 20_000 }).toContain(coding[1].id)
  expect(sent(clearSink)).toMatch(ANY_PART)
  expect(sent(maskedSink)).toContain('Osprey pays [masked:card_number:')
  expect(sent(maskedSink)).not.toMatch(ANY_PART)
  expect(await statuses()).toMatchObject([
    { content: true, masked: false },
    { content: true, masked: true },
  ])
  for (const command of [['transcript', office.id], ['events'], ['export'], ['changes']]) {
    const { stdout } = await runCommand([...command, '--mask', '--url', service.queryUrl], {
      AUDIT_ADMIN_TOKEN: ADMIN_TOKEN,
    })
    expect(stdout, command[0]).toContain('[masked:card_number:')
    expect(stdout, command[0]).not.toMatch(ANY_PART)
  }
})

test('masking comes before a cut, keeps JSON valid, and leaves a masked document its history', async () => {
  const [{ preview }] = await service.all('/api/v1/sessions?preview=true&mask=true&q=needle')
  expect(preview.prompt).toMatch(/Filler\. \[masked:card_number:[\d-]+\]$/)
  expect(preview.matches[0].text).toMatch(/^\[masked:card_number:[\d-]+\] more.*needle$/)
  const turn = (await service.transcript(office.id, '?mask=true')).turns.find(({ prompt }) => prompt)
  expect(JSON.parse(turn.steps.find(({ input }) => input).input.text).card).toMatch(/^\[masked:card_number:/)
  const history = await service.all(`/api/v1/document-history?mask=true&url=${encodeURIComponent(turn.document_url)}`)
  expect(history).toMatchObject([{ session_id: office.id }])
  expect(await service.get(masked(`/api/v1/findings/${findingOf('osprey')}/matches`))).toMatchObject({
    data: ['osprey'],
  })
})

test('revealing needs content:read, is recorded without the value, and ends with an erasure', async () => {
  const pathsIn = async (path) =>
    placeholdersIn(await read(masked(path))).map(({ reference }) => `/api/v1/masked-values/${reference}`)
  const [inRecords, [inNote]] = [await pathsIn(`/api/v1/sessions/${office.id}`), await pathsIn('/api/v1/findings')]
  const values = new Set()
  for (const path of new Set([...inRecords, inNote])) values.add((await service.get(path)).value)
  expect(values).toEqual(new Set([CARD, TOKEN, KEY, 'DE89370400440532013000']))
  const token = await service.keyWith('sessions:read', 'events:read')
  for (const path of [inNote, '/api/v1/events?mask=true', `/api/v1/findings/${findingOf('iban')}/matches`])
    expect((await service.request(path, { token })).status, path).toBe(403)
  for (const [reference, status] of [
    ['1-999999', 404],
    ['99999-0', 404],
    ['cab-0', 404],
    ['x', 400],
  ])
    expect((await service.request(`/api/v1/masked-values/${reference}`)).status, reference).toBe(status)

  await service.get('/api/v1/redactions', { json: { session_id: office.id, reason: 'Asked for' } })
  await service.settle()
  for (const path of [inRecords[0], inNote]) expect((await service.request(path)).status, path).toBe(410)
  expect(await service.get(`/api/v1/findings/${findingOf('iban')}/matches`)).toMatchObject({ data: [] })
  const accesses = await service.events('?type=access')
  const of = (name) => accesses.filter(({ action }) => action === name)
  expect(of('reveal_value')).toHaveLength(new Set(inRecords).size + 1)
  expect(of('reveal_value').at(-1)).toMatchObject({
    session_id: office.id,
    masked: false,
    details: { kind: 'card_number' },
  })
  for (const action of ['view_session', 'export_session', 'read_events', 'export_to_sink'])
    expect(new Set(of(action).map((event) => event.masked)), action).toEqual(new Set([true, false]))
  expect(JSON.stringify(accesses)).not.toMatch(ANY_PART)
})
