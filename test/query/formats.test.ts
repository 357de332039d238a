import fc from 'fast-check'
import { beforeAll, expect, test } from 'vitest'
import { EVENT_TYPES, eventSchema } from '../../core/model/event.ts'
import { FORMAT_NAMES } from '../../core/settings/sinks-config.ts'
import { toCef } from '../../query/feed/formats/cef.ts'
import { FORMATS, lineOf } from '../../query/feed/formats/formats.ts'
import { otlpSink } from '../../query/sinks/kinds/otlp.ts'
import { useAgents } from '../support/agents.ts'
import { addManagedSamples, SECRET, sampleEvents } from '../support/sample-events.ts'

const agents = useAgents()
const { service } = agents
addManagedSamples(agents.workspace)
let [bare, withContent, tool] = []
beforeAll(async () => {
  await agents.read()
  ;({ bare, withContent } = await sampleEvents(service))
  tool = withContent.find(({ approval, source }) => approval === 'manual' && source === 'office-agent')
})

const LIMITS = { externalId: 40, act: 63, outcome: 63, requestContext: 2048, devicePayloadId: 128 }

/** Reads a line by CEF's rules, and fails on one that breaks them. */
function parseCef(line) {
  expect(Buffer.byteLength(line)).toBeLessThan(8000)
  expect(line).not.toMatch(/[\p{Cc}\u2028\u2029]/u)
  const [, extension] = /^CEF:0\|(?:(?:[^|\\]|\\[|\\])*\|){6}(.*)$/.exec(line)
  const pairs = [...extension.matchAll(/(\w+)=((?:[^=\\]|\\[=\\nr])*?)(?: (?=\w+=)|$)/gy)]
  expect(pairs.map(([text]) => text).join('')).toBe(extension)
  expect(new Set(pairs.map(([, key]) => key)).size).toBe(pairs.length)
  for (const [, key, value] of pairs) expect(value.length).toBeLessThanOrEqual(LIMITS[key] ?? 1023)
  const plain = (value) => value.replace(/\\(.)/g, (_, escaped) => ({ n: '\n', r: '\r' })[escaped] ?? escaped)
  return Object.fromEntries(pairs.map(([, key, value]) => [key, plain(value)]))
}

test('the samples are of every type, and match the published schema', () => {
  expect(new Set(bare.map(({ type }) => type))).toEqual(new Set(EVENT_TYPES))
  for (const event of bare) expect(eventSchema.safeParse(event).error).toBeUndefined()
})

test.each(FORMAT_NAMES)('%s gives one line with the id for each event, and content only on request', async (format) => {
  for (const event of [...bare, ...withContent]) {
    expect(lineOf(event, format)).not.toMatch(/[\n\r\u0085\u2028\u2029]/)
    expect(lineOf(event, format)).toContain(event.id)
  }
  const feed = async (query) => JSON.stringify(await service.events(`?format=${format}${query}`))
  expect(await feed('')).not.toContain(SECRET)
  expect(await feed('&content=true')).toContain(SECRET)
})

test('user, level, session, tool, approval and outcome are in the proper fields', () => {
  const [email, session] = ['analyst@demo.example', tool.session_id]
  expect(FORMATS.ocsf(tool)).toMatchObject({
    type_uid: 600303,
    actor: { user: { email_addr: email }, session: { uid: session } },
    api: { operation: 'plain' },
    disposition_id: 8,
    status_id: 1,
    unmapped: { attribution_level: 'asserted' },
  })
  expect(FORMATS.ecs(tool)).toMatchObject({
    event: { type: ['change', 'allowed'], outcome: 'success' },
    user: { email },
    gen_ai: { tool: { name: 'plain' } },
    agent_audit: { session_id: session, attribution_level: 'asserted', approval: 'manual' },
  })
  const cef = { suser: email, cs1: session, cs2: 'asserted', cs3: 'plain', cs4: 'manual', outcome: 'success' }
  expect(parseCef(toCef(tool))).toMatchObject({ ...cef, requestContext: SECRET, src: '127.0.0.1' })
})

test('a change gives its resource, action and author, and its path and text as content', () => {
  const [path, text] = [`/policy/${SECRET}.md`, `Be brief ${SECRET}`]
  const change = withContent.find(({ action, content }) => action === 'created' && content.path?.text === path)
  const { resource_id: id, version_id, parent_id } = change
  expect(FORMATS.ocsf(change)).toMatchObject({
    type_uid: 300401,
    actor: { user: { uid: 'apikey_1' } },
    entity: { type: 'memory', uid: id, version: version_id, name: path },
    unmapped: { changed_by: { type: 'api_key' }, content: { text: { text } } },
  })
  expect(FORMATS.ecs(change)).toMatchObject({
    message: 'Memory created',
    event: { action: 'created', category: ['configuration'], type: ['creation'], outcome: 'success' },
    agent_audit: {
      resource: { kind: 'memory', id, parent_id },
      changed_by: { type: 'api_key', id: 'apikey_1' },
      content: { path, text },
    },
  })
  const cef = { act: 'created', fileType: 'memory', fileId: id, spriv: 'api_key', suid: 'apikey_1' }
  expect(parseCef(toCef(change))).toMatchObject({ ...cef, filePath: path, msg: text })
  const row = { Action: 'created', UserId: 'apikey_1', Details: { kind: 'memory' }, Content: { path: { text: path } } }
  expect(FORMATS.sentinel(change)).toMatchObject(row)

  const failed = FORMATS.ocsf({ ...change, action: 'refresh_failed' })
  expect(failed).toMatchObject({ activity_id: 99, activity_name: 'refresh_failed', status_id: 2 })
})

test("a managed agent's refused call gives its server and reason, and a grading its result", () => {
  const call = bare.find(({ permission }) => permission?.evaluated === 'deny')
  const resources = [{ type: 'MCP server', name: 'books' }]
  expect(FORMATS.ocsf(call)).toMatchObject({ disposition_id: 2, status_detail: 'high_risk', resources })
  expect(FORMATS.ecs(call).agent_audit).toMatchObject({ mcp_server: 'books', permission: { reason_code: 'high_risk' } })
  expect(parseCef(toCef(call))).toMatchObject({ destinationServiceName: 'books', dpriv: 'auto', reason: 'high_risk' })
  const grading = parseCef(toCef(bare.find((event) => event.grading)))
  expect(grading).toMatchObject({ act: 'span.outcome_evaluation_end', reason: 'needs_revision' })
  expect(parseCef(toCef(withContent.find(({ outcome }) => outcome?.id))).requestContext).toContain('Totals must tie')
})

test('the OTLP sink gives a change as attributes', async () => {
  const [event, bodies] = [bare.find(({ changed_by }) => changed_by?.type === 'user'), []]
  const sink = otlpSink({ url: 'unused', encoding: 'json', format: 'native' }, async (_url, _headers, body) => {
    bodies.push(JSON.parse(Buffer.from(body).toString()))
    return { status: 200, body: Buffer.from('{}') }
  })
  await sink.deliver([{ event, text: sink.encode(event) }])
  const { attributes } = bodies[0].resourceLogs[0].scopeLogs[0].logRecords[0]
  expect(Object.fromEntries(attributes.map(({ key, value }) => [key, value.stringValue]))).toMatchObject({
    'log.record.uid': event.id,
    'audit.resource.kind': 'memory',
    'audit.resource.action': 'deleted',
    'audit.changed_by.id': 'user_1',
  })
})

test('a sign-out ends an authentication, and a rule that is named like one is still a finding', () => {
  const [signIn, signOut] = ['sign_in', 'sign_out'].map((name) => bare.find(({ action }) => action === name))
  expect(FORMATS.ecs(signIn).event).toMatchObject({ category: ['authentication'], type: ['start'] })
  expect(FORMATS.ecs(signOut).event).toMatchObject({ category: ['authentication'], type: ['end'] })
  const finding = { ...bare.find(({ type }) => type === 'finding'), rule: 'sign_out' }
  expect([signIn, signOut, finding].map((event) => FORMATS.ocsf(event).type_uid)).toEqual([300201, 300202, 200401])
})

test('no value breaks a CEF line, or pushes the id and the session out of it', () => {
  for (const event of [...bare, ...withContent]) expect(parseCef(toCef(event)).externalId).toBe(event.id)
  const piece = fc.oneof(fc.constantFrom('\\', '=', '|', '\n', ' src=', '😀', '予'), fc.string({ unit: 'binary' }))
  const text = fc
    .tuple(fc.array(piece, { minLength: 1, maxLength: 5 }), fc.nat(2000))
    .map(([parts, times]) => parts.join('').repeat(times))
  fc.assert(
    fc.property(text, text, (name, content) => {
      const user = { id: name, email: name, name }
      const names = {
        name,
        approval: name,
        surface: name,
        turn_id: name,
        error: { type: name },
        attribution: { level: 'none', user },
      }
      const pieces = { input: { text: content }, output: { text: content }, error_message: { text: content } }
      expect(parseCef(toCef({ ...tool, ...names, content: pieces }))).toMatchObject({
        externalId: tool.id,
        cs1: tool.session_id,
      })
    }),
    { seed: 1, numRuns: 300 },
  )
})

test("a Sentinel row keeps its content under Azure's limit, and says that it was cut", () => {
  const rows = withContent.map(FORMATS.sentinel)
  for (const { Content } of rows) expect(Buffer.byteLength(JSON.stringify(Content))).toBeLessThanOrEqual(32_000)
  expect(
    rows
      .filter(({ EventType, Product }) => EventType === 'prompt' && Product === 'office-agent')
      .map(({ Content }) => Content.prompt.truncated),
  ).toEqual([false, true])
})
