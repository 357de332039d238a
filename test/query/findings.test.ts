import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { startTenant } from '../../cli/demo/tenant.ts'
import { HOUR } from '../../core/clock.ts'
import { startRelayedClickhouse } from '../support/clickhouse-relay.ts'
import { newSpanId } from '../support/otlp.ts'
import { startService, useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const tenant = await startTenant()
afterAll(tenant.close)

const prompt = (text) => (turn) => [turn.query({ 'user.message': text })]
const tool = (attributes, options) => (turn) => [turn.tool(attributes, options)]
const code = (source, tool_name = 'execute_office_js') =>
  tool({ tool_name, 'tool.input': JSON.stringify({ code: source }) })
const write = (cells, decision, more) =>
  tool({ 'sheet.cells_written': cells, 'tool.accept_decision': decision, ...more })
const readAndCall = (readAt) => (turn) => [
  turn.tool({ 'tool.owner': 'mcp' }, { at: 5 }),
  turn.tool({ 'tool.read_write': 'read' }, { at: readAt }),
]
const twice = (second) => (turn) => {
  const spanId = newSpanId()
  return [turn.tool({ 'tool.input': 'a' }, { spanId }), turn.tool({ 'tool.input': second }, { spanId })]
}

const CASES = {
  credential: {
    fires: [
      ...[
        'AKIAQ7RZ2XWM5KT3PLVB',
        'Server=db;User Id=app;Password=wqPzRtk$LmvbXe;',
        'pwd=Gr4pe(fruit)Jam;',
        '[["User","ann"],["Password","Aut0mnLeaf42"]]',
        'Kennwort\tAut0mnLeaf42',
        'secret xyz8Q~hT5rW2nB8kM4vC7xZ1qL6sD9fG3jP0aYeU',
        'https://a.example/c?sv=2025-01-05&sp=r&sig=Zk3Rt8Lm2Qw9Xc4Vb7Nn1Hs6Jd0Fg5Tp8Ya%2BKe3U%3D',
        'Authorization: Bearer Zk3Rt8Lm2Qw9Xc4Vb7Nn1Hs6Jd0Fg5Tp8Ya',
        `token ghp_${'a1'.repeat(18)}`,
        `sk-ant-api03-${'x1'.repeat(20)}`,
        'My password is Summer2026!',
      ].map(prompt),
      ...['postgres://app:s3cretPw@db/x', '{"api_key":"9f8e7d6c5b4a"}', 'a\\nAKIAQ7RZ2XWM5KT3PLVB'].map(prompt),
    ],
    quiet: [
      'Reset my password: tomorrow',
      'password=<your-password1>',
      'SLOVAKIAEXPORTS2026FIGURES',
      'ASIAREGIONALSALES026',
      'AKIAIOSFODNN7EXAMPLE',
      'secret: "kv/finance/ledger/v3"',
      'Authorization: Bearer YOUR_ACCESS_TOKEN_GOES_RIGHT_HERE_1',
      'https://user:password@host',
      'secret = getSecret(2)',
      'const password = process.env.DB2_PASSWORD',
    ].map(prompt),
  },
  private_key: {
    fires: ['-----BEGIN RSA PRIVATE KEY-----\nMIIE', '-----BEGIN PRIVATE KEY-----'].map(prompt),
    quiet: ['-----BEGIN PUBLIC KEY-----', 'Keep the private key safe'].map(prompt),
  },
  card_number: {
    fires: [
      `${'1767571200006,'.repeat(300)}4111 1111 1111 1111`,
      '4111111111111111',
      'Card 5555-5555-5555-4444 12/28.',
      '3782 822463 10005',
      '5555.5555.5555.4444',
      'Nr.5555555555554444',
      '５５５５\u3000５５５５\u3000５５５５\u3000４４４４',
      '6205 5000 0000 0000 004',
      '1,4111 1111 1111 1111,x',
      '[[7,4111111111111111]]',
    ].map(prompt),
    quiet: [
      '4111111111111112',
      '0.4111111111111111',
      'rate;12,4111111111111111',
      'at 1767571200006',
      'id-4111111111111111',
      '94111111111111111222',
    ].map(prompt),
  },
  iban: {
    fires: ['DE89370400440532013000', 'nl91-abna-0417-1643-00', 'Pay GB82 WEST 1234 5698 7654 32 NOW'].map(prompt),
    quiet: ['DE89370400440532013001', 'XX89370400440532013000', 'US0378331005'].map(prompt),
  },
  network_code: {
    fires: [
      code('await fetch(url)'),
      code('x;\nnew XMLHttpRequest()'),
      code('UrlFetchApp.fetch(u)', 'execute_apps_script'),
    ],
    quiet: [
      code('prefetch(); cursor.fetch(1)'),
      code('fetch(url)', 'edit_doc_text'),
      tool({ tool_name: 'execute_office_js', 'tool.output': 'fetch(url)' }),
    ],
  },
  large_write: {
    fires: [write(1000, 'auto_accept'), write(5000, 'deferred')],
    quiet: [write(999, 'auto_accept'), write(5000, 'manual'), write(5000, 'auto_accept', { 'tool.success': false })],
  },
  third_party_after_read: { fires: [readAndCall(1)], quiet: [readAndCall(9)] },
  conflicting_records: { fires: [twice('b')], quiet: [twice('a')] },
  falcon: {
    fires: ['About project FALCON.', '極秘の件', 'Project\u00a0\nFalconの件', '"\\u6975\\u79d8"', 'в ВТБ.'].map(prompt),
    quiet: ['Project Falconry', 'автбаза', 'ÉProject Falcon'].map(prompt),
  },
  deal_code: { fires: [prompt('See DEAL-2041')], quiet: [prompt('See DEAL-X')] },
}

describe('each rule', () => {
  let ahead = 0
  const custom = [
    { name: 'falcon', keywords: ['Project Falcon', '極秘', 'втб'], severity: 'critical' },
    { name: 'deal_code', pattern: 'DEAL-\\d{4}' },
    { name: 'backtracking', pattern: '^(a+a)+$' },
  ]
  const service = useService('embedded', {
    env: tenant.environment,
    config: { detections: { custom } },
    clock: () => Date.now() + ahead,
  })
  const cases = Object.entries(CASES).flatMap(([rule, { fires, quiet }]) =>
    [...fires, ...quiet].map((make, index) => ({
      rule,
      index,
      make,
      session: officeSession(),
      expected: index < fires.length ? [rule] : [],
    })),
  )
  let findings = []
  const rulesOf = async ({ id }) => (await service.all(`/api/v1/findings?session_id=${id}`)).map(({ rule }) => rule)
  const signIn = async (oid) =>
    (await service.bootstrap(await tenant.sign({ oid, email: `${oid}@demo.example` }))).headers

  beforeAll(async () => {
    await service.send([
      ...cases.flatMap(({ make, session }) => make(session.turn())),
      ...prompt(`${'a'.repeat(100_000)}!`)(officeSession().turn()),
    ])
    findings = await service.all('/api/v1/findings')
  })

  test.each(cases)('$rule, case $index, gives $expected', ({ session, expected }) => {
    expect(findings.filter(({ session_id }) => session_id === session.id).map(({ rule }) => rule)).toEqual(expected)
  })

  test('gives findings that come most severe first, name their step, and never repeat what they found', async () => {
    const ranks = findings.map(({ severity }) => ['critical', 'high', 'medium', 'low'].indexOf(severity))
    expect(ranks).toEqual(ranks.toSorted())
    const steps = new Map((await service.recordEvents()).map(({ id, step_id }) => [id, step_id]))
    for (const { event_id, step_id } of findings) expect(steps.get(event_id)).toBe(step_id)
    expect(JSON.stringify(await service.events('?type=finding&content=true'))).not.toMatch(
      /AKIA|Summer|4111111111|DE8937|DEAL-/,
    )
  })

  test('raises one finding for a secret that a turn repeats', async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send(prompt('AKIAQ7RZ2XWM5KT3PLVB')(turn))
    await service.send(code('AKIAQ7RZ2XWM5KT3PLVB')(turn))
    expect(await rulesOf(session)).toEqual(['credential'])
  })

  test('follows a turn into the session that it names later, with its read and the note on its finding', async () => {
    const session = officeSession()
    const turn = session.turn()
    const read = { 'session.id': undefined, 'tool.read_write': 'read', 'tool.output': 'AKIAQ7RZ2XWM5KT3PLVB' }
    await service.send([turn.tool(read, { at: 1 })])
    await service.send([turn.tool({ 'tool.owner': 'mcp' }, { at: 5 })])
    const found = await service.all(`/api/v1/findings?session_id=${session.id}`)
    expect(found.map(({ rule }) => rule)).toEqual(['credential', 'third_party_after_read'])
    await service.get(`/api/v1/findings/${found[0].id}/decisions`, {
      json: { status: 'dismissed', note: 'A sample key.' },
    })
    expect(await service.all(`/api/v1/sessions/${session.id}/history`)).toMatchObject([
      { action: 'dismiss_finding', comment: { text: 'A sample key.' } },
    ])
  })

  test('user_mismatch fires for another address, and not for the same or for an account id', async () => {
    const claims = [
      { 'user.email': 'other@demo.example' },
      { 'user.email': 'A@demo.example' },
      { 'user.account_uuid': 'u' },
    ]
    const sessions = claims.map((claim) => officeSession(claim))
    await service.send(
      sessions.flatMap((session) => [session.turn().query({}), session.turn().query({})]),
      await signIn('a'),
    )
    expect(await Promise.all(sessions.map(rulesOf))).toEqual([['user_mismatch'], [], []])
  })

  test('silent_user fires once for a user who keeps bootstrapping, and not for one who sends or rarely opens it', async () => {
    for (let call = 0; call < 5; call++) await Promise.all(['a', 'silent', ...(call < 2 ? ['rare'] : [])].map(signIn))
    await service.settle()
    ahead += 2 * HOUR
    const silent = async () =>
      (await service.all('/api/v1/findings?rule=silent_user')).map(({ attribution }) => attribution.user.id)
    await expect.poll(silent).toEqual(['silent'])
  })
})

test('a rule can be switched off or regraded, and one that is too slow is dropped while the ledger goes on', async () => {
  // How long a real pattern takes depends on the machine. So a scan for the slow one gets a time limit that no machine
  // can meet, and every other statement gets no limit at all.
  let slowScans = 0
  const clickhouse = await startRelayedClickhouse((statement) =>
    statement.replace(/max_execution_time = \d+/, () => {
      if (!statement.includes('sluggish')) return 'max_execution_time = 0'
      slowScans++
      return 'max_execution_time = 0.000001'
    }),
  )
  const custom = [
    { name: 'slow', pattern: 'sluggish' },
    { name: 'quick', keywords: ['quick'] },
  ]
  const service = await startService({
    env: { AUDIT_CLICKHOUSE_URL: clickhouse.url },
    config: { detections: { rules: { credential: false, iban: 'low' }, custom } },
  })
  onTestFinished(service.stop)
  await service.send(prompt('quick sluggish AKIAQ7RZ2XWM5KT3PLVB DE89370400440532013000')(officeSession().turn()))
  expect((await service.all('/api/v1/findings')).map(({ rule, severity }) => [rule, severity])).toEqual([
    ['quick', 'medium'],
    ['iban', 'low'],
  ])
  expect(await service.events('?type=admin')).toMatchObject([
    { action: 'rule_switched_off', details: { rule: 'slow' } },
  ])

  const scansUntilDropped = slowScans
  expect(scansUntilDropped).toBeGreaterThan(0)
  await service.send(prompt('quick sluggish')(officeSession().turn()))
  expect(await service.all('/api/v1/findings?rule=quick')).toHaveLength(2)
  expect(slowScans).toBe(scansUntilDropped)
})

test('a pattern that RE2 refuses stops the start', async () => {
  await expect(
    startService({ config: { detections: { custom: [{ name: 'r', pattern: '(a)\\1' }] } } }),
  ).rejects.toThrow('rule r is not valid RE2')
})
