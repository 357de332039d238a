// What happens to the installation that a release's fixtures are taken from. All people, texts and secrets are made up.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { log, newSpanId, newTraceId, span } from '../support/otlp.ts'
import { officeSession } from '../support/sessions.ts'
import { clockShiftedBy } from './build.ts'
import { configFile } from './release.ts'

export const DOCUMENT = 'https://files.example/budget.xlsx'
const DAY_SECONDS = 86_400
const person = (name) => ({ oid: `oid-${name}`, preferred_username: `${name}@example.com`, name })

export async function waitUntil(what, isDone) {
  for (let attempt = 0; !(await isDone()); attempt++) {
    if (attempt === 300) throw new Error(`Gave up waiting until ${what}.`)
    await sleep(200)
  }
}

/** The spans of one turn: a model call, a tool call and the prompt, which the add-in sends last. */
export function wholeTurn(turn, at, prompt, tool = {}) {
  return [
    turn.stream(
      {
        model: 'claude-example',
        request_id: `req_${turn.id}`,
        input_tokens: 120,
        output_tokens: 30,
        response: 'Done.',
      },
      { at: at + 1 },
    ),
    turn.tool(
      {
        tool_name: 'get_cell_ranges',
        'tool.id': `toolu_${turn.id}`,
        'tool.read_write': 'read',
        'tool.accept_decision': 'auto_accept',
        'tool.success': true,
        'tool.input': '{"range":"A1:B2"}',
        'tool.output': '[[1,2.5],["a\\tb",null]]',
        ...tool,
      },
      { at: at + 2 },
    ),
    turn.query({ 'user.message': prompt, 'document.url': DOCUMENT }, { at, until: at + 5 }),
  ]
}

/** Fills a data directory over three runs of the build. The service of the last is returned still running. */
export async function playHistory(build, tenant, dataDir, folder) {
  const [sessions, tokens, requests, cursors, checkpoints, bundles] = [{}, {}, [], {}, [], []]
  let service = null
  let clockDays = 0

  async function startAt(days, config = {}) {
    await service?.settle()
    await service?.stop()
    clockDays = days
    service = await build.serve({
      ...tenant.environment,
      ...clockShiftedBy(days),
      AUDIT_DATA_DIR: dataDir,
      AUDIT_TRUST_PROXY: '127.0.0.1',
      AUDIT_CONFIG: configFile({ metadata_attributes: ['team.name'], ...config }),
    })
    Object.assign(tokens, service.tokens)
  }
  const now = () => Date.now() + clockDays * DAY_SECONDS * 1000
  const post = (path, json) => service.get(`/api/v1/${path}`, { json })
  async function remove(path) {
    const { status } = await service.request(`/api/v1/${path}`, { method: 'DELETE' })
    if (status !== 204) throw new Error(`DELETE ${path} gave ${status}.`)
  }
  function session(name, shared = {}) {
    const made = officeSession(shared)
    sessions[name] = made.id
    return made
  }
  async function signIn(name) {
    const from = { 'x-forwarded-for': '192.0.2.1', 'x-claude-user-agent': 'claude-excel/1.4.2' }
    const { headers } = await service.bootstrap(await tenant.sign(person(name), now()), from)
    tokens[name] = headers.authorization.replace('Bearer ', '')
  }
  /** `expires` marks records that retention removes whole, so that sending them again is rightly not a resend. */
  async function send(bodies, { token = 'shared', address = '198.51.100.1', expires = false } = {}) {
    await service.send(bodies, { authorization: `Bearer ${tokens[token]}`, 'x-forwarded-for': address })
    if (!expires) requests.push(...bodies.map((body) => ({ token, address, body })))
  }
  async function bundle(name) {
    const file = `bundle-${name.replaceAll('_', '-')}.zip`
    const reply = await service.request(`/api/v1/sessions/${sessions[name]}/bundle`)
    if (!reply.ok) throw new Error(`The bundle of ${name} gave ${reply.status}: ${await reply.text()}`)
    writeFileSync(join(folder, file), Buffer.from(await reply.arrayBuffer()))
    bundles.push({ file, key: (await service.get('/api/v1/public-keys')).current })
    await service.settle()
    checkpoints.push((await service.events('?type=checkpoint')).at(-1).checkpoint)
  }
  const reachesLevel = (name, level) =>
    waitUntil(`${name} is ${level}`, async () => (await service.transcript(sessions[name])).attribution.level === level)

  // 400 days ago. All of this expires whole, except what a hold keeps.
  await startAt(-400)
  let at = -400 * DAY_SECONDS
  await signIn('hana')
  const partlyExpired = session('partly_expired')
  await send(
    [
      ...wholeTurn(session('expired').turn(), at, 'An old card: 4111 1111 1111 1111'),
      ...wholeTurn(partlyExpired.turn(), at + 10, 'The turn that expires'),
    ],
    { expires: true },
  )
  cursors.expired_feed = (await service.get('/api/v1/events?limit=1')).next_cursor
  await send(wholeTurn(session('held').turn(), at + 20, 'Kept by a hold: GB82 WEST 1234 5698 7654 32'))
  await send(wholeTurn(session('held_by_user').turn(), at + 30, 'Kept by a hold on its user'), { token: 'hana' })
  await post(`sessions/${sessions.held}/comments`, { comment: 'A comment that the hold keeps.' })
  await post('holds', { session_id: sessions.held, reason: 'Case 1' })
  await post('holds', { user: 'hana@example.com', reason: 'Case 2' })
  await bundle('expired')

  // 100 days ago. The content expires and the metadata stays. Both keys are replaced afterwards.
  await startAt(-100)
  at = -100 * DAY_SECONDS
  await send(wholeTurn(session('content_expired').turn(), at, 'Content that expires'))
  await post(`sessions/${sessions.content_expired}/comments`, { comment: 'A comment that expires.' })
  await service.mustRun('signing-key', 'rotate')
  await service.mustRun('tokens', 'rotate-secret')

  // Today. Retention runs as the service starts.
  await startAt(0, { retention: { content_days: 30, metadata_days: 365 } })
  const isGone = async (name) => (await service.request(`/api/v1/sessions/${sessions[name]}`)).status === 404
  await waitUntil('retention has run', () => isGone('expired'))
  await send(wholeTurn(partlyExpired.turn(), 0, 'The turn that stays'))

  for (const name of ['ada', 'ben', 'rex']) await signIn(name)
  const verified = session('verified', { 'team.name': 'Finance' })
  const [first, second] = [verified.turn(), verified.turn()]
  const spanId = newSpanId()
  const write = { tool_name: 'set_cell_range', 'tool.read_write': 'write', 'sheet.cells_written': 5000 }
  await send(
    [
      verified.upload({ 'file.upload.filename': '予算.pdf', 'file.upload.size_bytes': 2048 }, { at: 99 }),
      ...wholeTurn(first, 100, 'Check the 予算 😀 "forecast" <b>\\ for\n\tinvoice 1234567'),
      first.child('agent.something_new')(
        { unknown: ['a', 'b'], ratio: 0.25 },
        { at: 103, events: [['note', { n: 1 }]] },
      ),
      ...wholeTurn(second, 110, 'Log in with AKIAIOSFODNN7EXAMPLE', write),
      second.compaction({ 'compaction.pre_tokens': 900, 'compaction.post_tokens': 100 }, { at: 113 }),
      second.tool({ tool_name: 'search', 'tool.success': false, 'tool.output': 'First' }, { at: 114, spanId }),
      // The same ids with other content.
      second.tool({ tool_name: 'search', 'tool.success': false, 'tool.output': 'Second' }, { at: 114, spanId }),
      // A log record of a step that also has a span.
      verified.log('tool_result', { tool_name: 'get_cell_ranges', 'tool.id': `toolu_${first.id}` }, { at: 103 }),
    ],
    { token: 'ada' },
  )
  await send([first.tool({ tool_name: 'sent_with_the_shared_token' }, { at: 104 })])

  const twoUsers = session('two_users')
  await send(wholeTurn(twoUsers.turn(), 200, 'From Ada'), { token: 'ada' })
  await send(wholeTurn(twoUsers.turn(), 210, 'From Ben'), { token: 'ben' })
  await send(wholeTurn(session('revoked_token').turn(), 300, 'From a stolen laptop'), { token: 'rex' })
  await post('token-revocations', { user: 'rex@example.com', since: new Date(0).toISOString(), reason: 'Stolen' })

  await send(wholeTurn(session('inferred').turn(), 400, 'From a home office'), { address: '203.0.113.7' })
  await send(wholeTurn(session('ambiguous').turn(), 500, 'From a shared address'), { address: '203.0.113.8' })
  await send(wholeTurn(session('linked').turn(), 600, 'Through a gateway'))
  const time = new Date(now() - 120_000).toISOString()
  await service.importLog(
    [
      { time, email: 'ines@example.com', ip: '203.0.113.7', user_agent: 'claude-excel/1.4.2' },
      { time, email: 'amy@example.com', ip: '203.0.113.8' },
      { time, email: 'abe@example.com', ip: '203.0.113.8' },
      { time, user_id: 'oid-lin', email: 'lin@example.com', name: 'Lin', session_id: sessions.linked },
    ],
    '?name=gateway.jsonl',
  )

  const reviewed = session('reviewed', { 'agent.surface': 'doc' })
  await send(wholeTurn(reviewed.turn(), 700, 'Pay with 4111 1111 1111 1111'))
  await post(`sessions/${reviewed.id}/assignments`, { user: 'asa@example.com', reason: 'She said so.' })
  await post(`sessions/${reviewed.id}/comments`, { comment: 'Asked her manager.' })
  await post(`sessions/${reviewed.id}/reviews`, { status: 'escalated', comment: 'A card number.' })
  await post(`sessions/${sessions.linked}/reviews`, { status: 'cleared' })
  const [finding] = await service.all(`/api/v1/findings?session_id=${reviewed.id}`)
  await post(`findings/${finding.id}/decisions`, { status: 'dismissed', note: 'A test card.' })

  // Two steps name no session. A later prompt adopts the turn of the first, and nothing adopts the other.
  const adopted = session('adopted_turn').turn()
  sessions.turn_without_session = newTraceId()
  const loneStep = (traceId) =>
    span('agent.tool_execution', { tool_name: 'early', 'tool.output': 'Before its prompt' }, { traceId, at: 801 })
  await send([loneStep(adopted.id), loneStep(sessions.turn_without_session)])
  await send([adopted.query({ 'user.message': 'The late prompt' }, { at: 800, until: 805 })])

  const common = { 'session.id': session('claude_code').id, 'prompt.id': 'p1', 'user.email': 'dev@example.com' }
  const coding = (name, at, attributes) =>
    log(name, { ...common, ...attributes }, { at, resource: { 'service.name': 'claude-code' } })
  const bash = { tool_name: 'Bash', tool_use_id: 'toolu_1' }
  await send([
    coding('user_prompt', 900, { prompt: 'Fetch the rates', prompt_length: '15' }),
    coding('api_request', 903, { model: 'claude-example', request_id: 'r1', input_tokens: '10', cost_usd: '0.25' }),
    coding('assistant_response', 903, { request_id: 'r1', response: 'On it.' }),
    coding('tool_decision', 904, { ...bash, decision: 'accept', source: 'user_temporary' }),
    coding('tool_result', 906, { ...bash, success: 'true', tool_input: '{"command":"curl https://a.example"}' }),
  ])

  const [turnErased, erased] = [session('erased_turn'), session('erased')]
  const unwanted = turnErased.turn()
  await send([...wholeTurn(turnErased.turn(), 1000, 'This stays'), ...wholeTurn(unwanted, 1010, 'Unwanted words')])
  await send(wholeTurn(erased.turn(), 1100, 'More unwanted words'), { token: 'ben' })
  await post(`sessions/${erased.id}/comments`, { comment: 'It quotes the unwanted words.' })
  for (const target of [{ session_id: erased.id }, { user: 'ben@example.com' }])
    await remove(`holds/${(await post('holds', { ...target, reason: 'Released again' })).id}`)
  await post('redactions', { session_id: turnErased.id, turn_id: unwanted.id, reason: 'Pasted by mistake.' })
  await post('redactions', { session_id: erased.id, reason: 'The user asked.' })

  tokens.api_key = (await post('keys', { name: 'SIEM', scopes: ['events:read', 'sessions:read'] })).token
  const revoked = await post('keys', { name: 'Leaked', scopes: ['sessions:read'] })
  tokens.revoked_api_key = revoked.token
  await remove(`keys/${revoked.id}`)

  const levels = { two_users: 'conflict', reviewed: 'assigned', claude_code: 'asserted', revoked_token: 'none' }
  for (const level of ['verified', 'inferred', 'ambiguous', 'linked']) levels[level] = level
  for (const [name, level] of Object.entries(levels)) await reachesLevel(name, level)
  for (const name of [
    'verified',
    'reviewed',
    'erased_turn',
    'content_expired',
    'inferred',
    'adopted_turn',
    'claude_code',
  ])
    await bundle(name)

  return { service, sessions, tokens, requests, cursors, checkpoints, bundles }
}
