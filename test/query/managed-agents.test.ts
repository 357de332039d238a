import { describe, expect, test } from 'vitest'
import { blocks } from '../../cli/demo/agents/agent-session.ts'
import { DAY } from '../../core/clock.ts'
import { SCOPES } from '../../core/settings/sign-in-config.ts'
import { MAX_INLINE_CHARS } from '../../query/connectors/managed-agents/blocks.ts'
import { useAgents } from '../support/agents.ts'
import { log } from '../support/otlp.ts'
import { as, SECRET } from '../support/users.ts'

const agents = useAgents({ env: { AUDIT_SECRET: SECRET } })
const { workspace, service } = agents
const transcriptOf = ({ session }) => service.transcript(session.id)
const shown = (turn) => turn.steps.filter(({ routine }) => !routine)
const toolsIn = (turn) => turn.steps.filter(({ type }) => type === 'tool_call')
const eventsOf = async ({ session }) => (await service.recordEvents()).filter((one) => one.session_id === session.id)
const ask = { evaluated_permission: 'ask', evaluation: { type: 'always_ask' } }

describe('a transcript', () => {
  const [tools, team, troubled] = [
    agents.session({ metadata: { external_user_id: 'Ana@demo.example' } }),
    agents.session(),
    agents.session(),
  ]
  const vaultOf = (user) => workspace.vault('Keys', { external_user_id: user }).id
  const [byVault, byTwoVaults] = [['u-1'], ['u-1', 'u-2']].map((users) =>
    agents.session({ vault_ids: users.map(vaultOf) }),
  )
  let [waiting, reader, checker] = []

  test('has each kind of tool with its permission, confirmation and result', async () => {
    tools.prompt('Pay the invoice')
    const highRisk = { type: 'auto', evaluated_permission: { type: 'deny', reason_code: 'high_risk' } }
    const [mcp, custom, refused, , pending] = tools.request(
      100,
      10,
      { type: 'agent.mcp_tool_use', mcp_server_name: 'bank', name: 'pay', input: { sum: 5 }, ...ask },
      { type: 'agent.custom_tool_use', name: 'look_up', input: {} },
      { type: 'agent.tool_use', name: 'write', input: {}, ...ask },
      { type: 'agent.tool_use', name: 'bash', input: {}, evaluated_permission: 'deny', evaluation: highRisk },
      { type: 'agent.tool_use', name: 'edit', input: {}, ...ask },
    )
    waiting = pending
    tools.add({ type: 'user.tool_confirmation', tool_use_id: mcp, result: 'allow' })
    tools.add({ type: 'user.tool_confirmation', tool_use_id: refused, result: 'deny', deny_message: 'Not there' })
    tools.add({ type: 'agent.mcp_tool_result', mcp_tool_use_id: mcp, content: blocks('Paid') })
    tools.add({ type: 'user.custom_tool_result', custom_tool_use_id: custom, content: blocks('No'), is_error: true })
    tools.add({ type: 'agent.tool_result', tool_use_id: refused, content: blocks('Denied') })
    tools.request(200, 20, ...['First', 'Second'].map((text) => ({ type: 'agent.message', content: blocks(text) })))
    tools.idle()

    const rubric = { type: 'text', content: 'It adds up' }
    team.prompt({
      type: 'user.define_outcome',
      outcome_id: 'outc_1',
      description: 'Build it',
      rubric,
      max_iterations: 3,
    })
    reader = team.delegate('Reader', 'Read the filing', (child) => {
      const [use] = child.request(10, 1, { type: 'agent.tool_use', name: 'read', input: {}, ...ask })
      team.events.push({ ...child.events.find(({ id }) => id === use), session_thread_id: child.thread.id })
      team.add({
        type: 'user.tool_confirmation',
        tool_use_id: use,
        result: 'allow',
        session_thread_id: child.thread.id,
      })
      child.add({ type: 'agent.tool_result', tool_use_id: use, content: blocks('Filing') })
      checker = team.delegate('Checker', 'Check it', (inner) => inner.reply('Fine') ?? 'Checked', child)
      return 'Read'
    })
    for (const [iteration, result] of ['needs_revision', 'satisfied'].entries()) {
      const usage = { input_tokens: 7, output_tokens: 3 }
      team.add({
        type: 'span.outcome_evaluation_end',
        outcome_id: 'outc_1',
        iteration,
        result,
        explanation: result,
        usage,
      })
    }
    team.idle()

    const image = (data) => ({ type: 'image', source: { type: 'base64', media_type: 'image/png', data } })
    troubled.prompt({
      type: 'user.message',
      content: [...blocks('See'), image('AAAA'), image('AAAA'.repeat(MAX_INLINE_CHARS))],
    })
    troubled.add({ type: 'agent.thread_context_compacted' })
    troubled.add({ type: 'agent.from_the_future', name: 'A name', 'session.id': 'other', detail: { deep: 1 } })
    troubled.add({ type: 'user.interrupt' })
    troubled.events.at(-1).id = ''
    troubled.prompt('Again')
    troubled.add({
      type: 'session.error',
      error: { type: 'billing_error', message: 'Pay', retry_status: { type: 'exhausted' } },
    })
    await agents.read()

    const { turns, ...head } = await transcriptOf(tools)
    expect(head).toMatchObject({
      source: 'managed-agents',
      agent: { id: agents.agent.id, name: 'Analyst', version: 1 },
      environment: { name: 'Research', networking: 'limited', allowed_hosts: 1, allow_package_managers: false },
      usage: { input: 300, output: 30 },
    })
    expect(turns).toMatchObject([{ prompt: { text: 'Pay the invoice' }, token: 'connector', complete: true }])
    expect(toolsIn(turns[0])).toMatchObject([
      {
        name: 'pay',
        mcp_server: 'bank',
        owner: 'third_party',
        approval: 'manual',
        success: true,
        output: { text: 'Paid' },
      },
      { name: 'look_up', caller: 'direct', approval: null, success: false },
      { name: 'write', approval: 'rejected', decided_by: 'user', success: false, error_message: { text: 'Not there' } },
      { name: 'bash', approval: 'rejected', decided_by: 'policy', permission: { reason_code: 'high_risk' } },
      { name: 'edit', approval: 'deferred', read_write: 'write', caller: 'server_tool', success: null },
    ])
    expect(shown(turns[0]).at(-1)).toMatchObject({ model: 'claude-sonnet-4-5', response: { text: 'First\n\nSecond' } })
  })

  test('nests subagents, shows a copied call once, and has the outcome with its gradings', async () => {
    const [turn] = (await transcriptOf(team)).turns
    expect(turn).toMatchObject({
      prompt: { text: 'Build it' },
      rubric: { text: 'It adds up' },
      outcome: { max_iterations: 3 },
    })
    const thread = { id: reader.thread.id, name: 'Reader', parent_id: null }
    expect(toolsIn(turn)).toMatchObject([{ thread, approval: 'manual', output: { text: 'Filing' }, conflicts: [] }])
    expect(turn.steps.find(({ response }) => response).thread).toEqual({
      id: checker.thread.id,
      name: 'Checker',
      parent_id: thread.id,
    })
    const messages = turn.steps.filter((step) => step.thread_message && !step.thread)
    expect(
      messages.map(({ thread_message: { direction, agent_name }, text }) => [direction, agent_name, text.text]),
    ).toEqual([
      ['sent', 'Reader', 'Read the filing'],
      ['received', 'Reader', 'Read'],
    ])
    expect(turn.steps.flatMap(({ grading }) => grading?.result ?? [])).toEqual(['needs_revision', 'satisfied'])
  })

  test('has interrupts, errors, compaction and unknown events, and keeps a large file by its size and hash', async () => {
    const [first, second] = (await transcriptOf(troubled)).turns
    expect(first).toMatchObject({ prompt: { text: 'See\n[image]\n[image]' }, error: { type: 'interrupted' } })
    expect(JSON.parse(first.attributes.content).map(({ source }) => source)).toMatchObject([
      { data: 'AAAA' },
      { size_bytes: 3 * MAX_INLINE_CHARS, sha256: expect.stringMatching(/^\w{64}$/) },
    ])
    expect(first.attributes.content.length).toBeLessThan(1000)
    expect(shown(first)).toMatchObject([
      { type: 'compaction' },
      { name: 'agent.from_the_future', attributes: { name: 'A name', detail: '{"deep":1}' } },
      { name: 'user.interrupt' },
    ])
    expect(second).toMatchObject({ success: false, error: { type: 'billing_error' } })
  })

  test("names the user in the session's metadata or its vaults', and keeps the first", async () => {
    const attributionOf = async (session) => (await transcriptOf(session)).attribution
    expect(await attributionOf(byVault)).toMatchObject({ level: 'asserted', user: { id: 'u-1' } })
    expect(await attributionOf(byTwoVaults)).toMatchObject({ level: 'ambiguous', candidates: { length: 2 } })
    expect(await attributionOf(team)).toMatchObject({ level: 'none' })

    for (const one of [tools, team])
      Object.assign(one.session, { metadata: { external_user_id: 'bo' }, updated_at: workspace.time() })
    await agents.read()
    expect(await attributionOf(team)).toMatchObject({ level: 'asserted', user: { id: 'bo' } })
    expect((await service.all('/api/v1/sessions?user=ana@demo.example')).map((one) => one.session_id)).toEqual([
      tools.session.id,
    ])
  })

  test("puts a result that comes days later into its call's turn, and lets the feed count each step once", async () => {
    workspace.wait(3 * DAY)
    tools.prompt('Still there?')
    tools.add({ type: 'user.tool_confirmation', tool_use_id: waiting, result: 'allow' })
    tools.add({ type: 'agent.tool_result', tool_use_id: waiting, content: blocks('Edited') })
    const model_request_start_id = tools.add({ type: 'span.model_request_start' })
    await agents.read()
    const model_usage = { input_tokens: 50, output_tokens: 5 }
    tools.add({ type: 'span.model_request_end', model_request_start_id, model_usage })
    tools.idle()
    await agents.read()

    const { turns } = await transcriptOf(tools)
    expect(toolsIn(turns[0]).at(-1)).toMatchObject({ approval: 'manual', success: true, output: { text: 'Edited' } })
    expect(shown(turns[1])).toMatchObject([{ type: 'model_call' }])
    const counted = (await eventsOf(tools)).filter(({ repeats }) => repeats === null)
    expect(counted.filter(({ type }) => type === 'tool_call')).toHaveLength(5)
    expect(counted.flatMap(({ usage }) => usage?.input ?? [])).toEqual([100, 200, 50])
  })
})

test('nothing that is posted passes for a polled record, displaces one, or takes its session', async () => {
  const one = agents.session({ metadata: { external_user_id: 'ana@demo.example' } })
  const turn = one.prompt('Mine')
  one.useTool('bash', {}, 'Real')
  one.idle()
  const vault = workspace.vault('Unclaimed')
  const call = one.events.find(({ type }) => type === 'agent.tool_use').id
  const resource = { 'service.name': 'claude-code' }
  const forged = (name, attributes) =>
    log(name, { 'session.id': one.session.id, 'prompt.id': turn, ...attributes }, { resource })
  await service.send([forged('user_prompt', { prompt: 'Forged', 'user.email': 'mallory@demo.example' })], as('mallory'))
  await service.send([forged('tool_result', { tool_name: 'bash', tool_use_id: call, success: 'false' })])
  await agents.read()
  const change = (await service.recordEvents()).find(({ resource_id }) => resource_id === vault.id)
  const imitation = { 'session.id': 'imitation', 'upstream.id': 'x', 'upstream.prompt': 'Hi' }
  await service.send([
    log('user.message', imitation, { resource: { 'service.name': 'managed-agents' } }),
    log('user_prompt', { 'session.id': 'thief', 'prompt.id': change.id }, { resource }),
  ])

  const { turns, ...head } = await transcriptOf(one)
  expect(head).toMatchObject({
    source: 'managed-agents',
    attribution: { level: 'asserted', user: { email: 'ana@demo.example' } },
  })
  expect(Date.parse(head.started_at)).toBe(Date.parse(one.session.created_at))
  expect(turns).toMatchObject([{ prompt: { text: 'Mine' }, token: 'connector', foreign: false, conflicts: [] }])
  expect(
    turns[0].steps
      .filter(({ foreign }) => foreign)
      .map(({ token }) => token)
      .sort(),
  ).toEqual(['shared', 'user'])
  expect(toolsIn(turns[0]).find(({ foreign }) => !foreign)).toMatchObject({ success: true, token: 'connector' })
  expect(await service.transcript('imitation')).toMatchObject({ source: 'other', turns: [{ token: 'shared' }] })
  expect((await service.transcript('thief')).turns.flatMap(({ steps }) => steps)).toEqual([])
  expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [] })
})

test('resources give their changes, and a deletion has a gap unless the session had ended and been read', async () => {
  const [ended, idle] = [agents.session(), agents.session()]
  ended.archive()
  const [store, vault] = [workspace.store('Notes'), workspace.vault('Bank')]
  const credential = workspace.credential(vault, 'https://mcp.example.com')
  const first = workspace.remember(store, '/a.md', 'One', { type: 'session_actor', session_id: idle.session.id })
  workspace.agent('Analyst', { id: agents.agent.id, system: 'New' })
  await agents.read()
  workspace.remember(store, '/a.md', 'Two', { type: 'api_actor', api_key_id: 'key_1' })
  workspace.redact(first, { type: 'user_actor', user_id: 'user_1' })
  Object.assign(agents.environment, { name: 'Renamed', updated_at: workspace.time() })
  store.archived_at = workspace.time()
  workspace.vaults = workspace.vaults.filter((one) => one !== vault)
  workspace.sessions = workspace.sessions.filter((one) => one !== ended && one !== idle)
  await agents.read()

  const events = await service.recordEvents()
  const changesOf = (id) => events.filter(({ resource_id }) => resource_id === id)
  const actions = (id) =>
    changesOf(id)
      .map(({ action }) => action)
      .join()
  expect(
    [agents.agent, agents.environment, store, vault, credential, ended.session].map(({ id }) => actions(id)),
  ).toEqual([
    ...['created,modified', 'created,modified', 'created,archived'],
    ...['created,deleted', 'created,deleted', 'created,archived,deleted'],
  ])
  expect(changesOf(first.memory_id)).toMatchObject([
    { action: 'created', session_id: idle.session.id, changed_by: { type: 'session' }, parent_id: store.id },
    { action: 'modified', session_id: null, changed_by: { type: 'api_key', id: 'key_1' } },
    { action: 'redacted', version_id: first.id, changed_by: { type: 'user', id: 'user_1' } },
  ])
  expect(events.filter(({ possible_gap }) => possible_gap).map(({ session_id }) => session_id)).toEqual([
    idle.session.id,
  ])
})

test('without content:read, no route gives any of its content', async () => {
  const secret = 'SECRET'
  const agent = workspace.agent('Secretive', {
    system: secret,
    description: secret,
    mcp_servers: [{ type: 'url', name: 'm', url: secret }],
  })
  const [store, vault] = [workspace.store(secret), workspace.vault(secret, { note: secret })]
  workspace.credential(vault, secret)
  const one = workspace.session(agent, workspace.environment('Lab', [secret]), {
    title: secret,
    metadata: { note: secret },
  })
  one.prompt({
    type: 'user.define_outcome',
    outcome_id: 'o',
    description: secret,
    rubric: { type: 'text', content: secret },
  })
  one.useTool('bash', { [secret]: secret }, secret)
  one.delegate('Helper', secret, (child) => child.reply(secret) ?? secret)
  for (const event of [
    { type: 'system.message', content: blocks(secret) },
    { type: 'user.tool_confirmation', tool_use_id: 'x', result: 'deny', deny_message: secret },
    { type: 'session.error', error: { type: 'repository_clone_error', message: secret, repository_url: secret } },
    { type: 'session.updated', title: secret, metadata: { note: secret }, agent },
    { type: 'session.status_idle', stop_reason: { type: 'refusal' }, stop_details: { explanation: secret } },
    { type: 'span.outcome_evaluation_end', outcome_id: 'o', result: 'failed', explanation: secret },
    { type: 'workflow_run.created', name: secret, phases: [{ name: secret }] },
    { type: `a ${secret} type`, result: secret, 'upstream.model': secret },
  ])
    one.add(event)
  workspace.remember(store, secret, secret, { type: 'session_actor', session_id: one.session.id })
  await agents.read()

  const token = await service.keyWith(...SCOPES.filter((scope) => scope !== 'content:read'))
  const { paths } = await service.get('/openapi.json')
  const [{ id: eventId }] = await eventsOf(one)
  const routes = Object.keys(paths).filter((path) => paths[path].get)
  const exports = ['json', 'html', 'csv', 'markdown'].map(
    (format) => `/api/v1/sessions/${one.session.id}?format=${format}`,
  )
  const feeds = ['native', 'ocsf', 'ecs', 'cef', 'sentinel'].map(
    (format) => `/api/v1/events?limit=1000&format=${format}`,
  )
  for (const path of [...exports, ...feeds.map((feed) => `${feed}&content=true`)])
    expect(await (await service.request(path)).text(), path).toContain(secret)
  for (const path of [...routes, ...exports, ...feeds]) {
    const url = path.replace('{id}', one.session.id).replace('{event_id}', eventId)
    expect(await (await service.request(url, { token })).text(), url).not.toContain(secret)
  }
  expect((await service.all(`/api/v1/sessions?q=${secret}`)).map(({ session_id }) => session_id)).toEqual([
    one.session.id,
  ])
})
