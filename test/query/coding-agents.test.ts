import { randomUUID } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { hookRecords } from '../../collector/hooks/records.ts'
import { Refusal } from '../../collector/refusal.ts'
import { recordRow } from '../../core/intake/inbox-rows.ts'
import { postHooks, stamped } from '../support/hooks.ts'
import { log, nanos, newTraceId, span } from '../support/otlp.ts'
import { useService } from '../support/service.ts'

const service = useService()
const ms = (seconds) => Number(nanos(seconds).slice(0, -6))

function agent(product = 'claude-code') {
  const [id, prompt] = [randomUUID(), randomUUID()]
  const input = (hook_event_name, fields) => ({
    hook_event_name,
    session_id: id,
    ...(product === 'claude-code' ? { prompt_id: prompt } : { client: 'CLI', version: '2' }),
    ...fields,
  })
  return {
    id,
    input,
    hook: (at, name, fields) => stamped(input(name, fields), ms(at), product),
    log: (at, name, attributes) =>
      log(
        name,
        { 'session.id': id, 'prompt.id': prompt, ...attributes },
        { at, resource: { 'service.name': product } },
      ),
    turns: async () => (await service.transcript(id)).turns,
    file: async (format) => (await service.request(`/api/v1/sessions/${id}?format=${format}`)).text(),
    rules: async () => (await service.all(`/api/v1/findings?session_id=${id}`)).map(({ rule }) => rule).sort(),
  }
}

async function sendHooks(lines) {
  const reply = await postHooks(service, lines)
  expect([reply.status, await reply.text()]).toEqual([200, ''])
  await service.settle()
}

const shown = ({ steps }) => steps.filter(({ routine }) => !routine)
const call = (tool_use_id, tool_name, tool_input) => ({ tool_use_id, tool_name, tool_input })

test('hooks alone give a transcript, and with OTLP each step shows once, with the fuller text', async () => {
  const session = agent()
  const { hook, log } = session
  const [lookup, removal] = [
    call('a', 'mcp__crm__find', { q: 'x'.repeat(300) }),
    call('b', 'Bash', { command: 'rm y' }),
  ]
  const hooks = [
    hook(0, 'UserPromptSubmit', { prompt: 'Tidy up' }),
    hook(1, 'PreToolUse', lookup),
    hook(2, 'PostToolUse', { ...lookup, tool_response: { rows: 1 } }),
    hook(3, 'PreToolUse', removal),
    hook(4, 'PostToolBatch', { tool_calls: [{ ...removal, tool_response: 'Denied' }] }),
    hook(5, 'MessageDisplay', { message_id: 'm1', delta: 'One.' }),
    hook(6, 'MessageDisplay', { message_id: 'm2', delta: 'And two.' }),
    hook(7, 'Stop', { last_assistant_message: 'And two.' }),
  ]
  await sendHooks([...hooks, ...hooks])
  expect(shown((await session.turns())[0])).toMatchObject([
    { name: 'mcp__crm__find', success: true, output: { text: '{"rows":1}' } },
    { name: 'Bash', approval: 'rejected', output: { text: 'Denied' } },
    { response: { text: 'One.' } },
    { response: { text: 'And two.' } },
  ])

  const mcp = { tool_name: 'mcp_tool', tool_use_id: 'a' }
  await service.send([
    log(0, 'user_prompt', { prompt: 'Tidy up', prompt_length: 7 }),
    log(1, 'tool_decision', { ...mcp, decision: 'accept', source: 'user_temporary' }),
    log(2, 'tool_result', { ...mcp, success: 'true', tool_input: '{"q":"xxx…[300 chars]"}' }),
    log(3, 'tool_decision', { tool_name: 'Bash', tool_use_id: 'b', decision: 'reject', source: 'hook' }),
    log(5, 'assistant_response', { request_id: 'r', response: 'One.\nAnd two.', response_length: 13 }),
  ])
  const [turn, ...others] = await session.turns()
  expect([turn.prompt.text, others]).toEqual(['Tidy up', []])
  expect(shown(turn)).toMatchObject([
    {
      name: 'mcp__crm__find',
      approval: 'manual',
      input: { text: JSON.stringify(lookup.tool_input), truncated: false },
    },
    { name: 'Bash', decided_by: 'hook' },
    { response: { text: 'One.\nAnd two.' } },
  ])
  expect(await session.rules()).toEqual([])
  const events = (await service.recordEvents()).filter(
    (one) => one.session_id === session.id && one.type === 'tool_call',
  )
  expect(events.flatMap(({ step_outcome }) => step_outcome ?? [])).toEqual(['success', 'rejected'])
})

test('subagents nest, housekeeping folds away, and a title is no reply', async () => {
  const session = agent()
  const { log } = session
  const tool_parameters = '{"mcp_server_name":"crm","mcp_tool_name":"find"}'
  await service.send([
    log(0, 'user_prompt', { prompt: '<task-notification>done' }),
    log(1, 'assistant_response', { request_id: '1', query_source: 'generate_session_title', response: 'A title' }),
    log(2, 'api_request', { request_id: '2', query_source: 'agent:builtin:Explore', agent_id: 's' }),
    log(3, 'tool_decision', { tool_name: 'Read', decision: 'accept', source: 'config', agent_id: 's' }),
    log(4, 'tool_result', { tool_name: 'Read', success: 'true', tool_input: '{"a":"b…[900 chars]"}' }),
    log(5, 'tool_result', { tool_name: 'mcp_tool', tool_parameters, success: 'true' }),
    log(6, 'subagent_completed', { duration_ms: 60_000 }),
    log(7, 'permission_mode_changed', { to_mode: 'bypassPermissions' }),
    log(8, 'api_request', { request_id: '3', query_source: 'sdk', request_status: 'cancelled' }),
  ])
  const [turn] = await session.turns()
  expect(turn).toMatchObject({ typed_by_user: false, success: false, error: { type: 'interrupted' } })
  expect(turn.steps).toMatchObject([
    { purpose: 'title', thread: null },
    { thread: { id: 's', name: 'Explore' } },
    { name: 'Read', thread: { name: 'Explore' } },
    { name: 'Read', thread: null, input: { truncated: true } },
    { name: 'mcp__crm__find' },
    { routine: true },
    { routine: false },
    { success: false },
  ])
  const markdown = await session.file('markdown')
  expect(markdown).toMatch(/### Subagent: Explore\n\n> ### Model call.*\*1 housekeeping record left out/s)
  expect(markdown).not.toMatch(/Reply|subagent_completed/)
  expect(await session.file('html')).toMatch(/<details><summary>1 housekeeping record.*subagent_completed/)
  expect(await session.rules()).toEqual(['permissions_bypassed', 'third_party_after_read'])
})

test('a session of housekeeping alone is listed only on request', async () => {
  const session = agent()
  await service.send([session.log(0, 'plugin_loaded')])
  const isListed = async (query) =>
    (await service.all(`/api/v1/sessions?${query}`)).some((one) => one.session_id === session.id)
  const queries = ['', 'source=claude-code', 'include_routine=true', 'source=claude-code&include_routine=true']
  expect(await Promise.all(queries.map(isListed))).toEqual([false, false, true, true])
})

test('a change to the settings is a finding, and an attempt is not', async () => {
  const [changed, edited, attempted] = [agent(), agent(), agent()]
  const edit = call('a', 'Edit', { file_path: 'C:\\work\\.claude\\settings.local.json' })
  await sendHooks([
    changed.hook(0, 'ConfigChange', { source: 'user_settings' }),
    edited.hook(0, 'PostToolUse', edit),
    attempted.hook(0, 'PreToolUse', edit),
  ])
  const finding = ['agent_settings_changed']
  expect([await changed.rules(), await edited.rules(), await attempted.rules()]).toEqual([finding, finding, []])
})

test("CodeBuddy's spans and its hooks, timed by the collector, give one turn", async () => {
  const session = agent('codebuddy')
  for (const input of [
    session.input('UserPromptSubmit', { prompt: 'List it' }),
    session.input('PostToolUse', { ...call('c', 'Bash', {}), tool_response: { exitCode: 2 } }),
    session.input('Stop', { generation_id: 'g', last_assistant_message: 'No such folder.' }),
  ])
    await sendHooks(JSON.stringify(input, null, 2))
  const alone = await session.turns()
  const options = { traceId: newTraceId(), resource: { 'service.name': 'codebuddy-code-CLI' } }
  await service.send([
    span('codebuddy_code.tool', { tool_name: 'Bash', 'tool.call_id': 'c' }, { ...options, at: 1 }),
    span('codebuddy_code.model_request', { 'model.id': 'm', 'request.id': 'g' }, { ...options, at: 3 }),
  ])
  const prompt = { 'conversation.id': session.id, user_prompt: 'List it', user_prompt_length: 7 }
  await service.send([span('codebuddy_code.interaction', prompt, { ...options, until: 5 })])
  const steps = [{ name: 'Bash', success: false }, { response: { text: 'No such folder.' } }]
  for (const turns of [alone, await session.turns()])
    expect(turns).toMatchObject([{ prompt: { text: 'List it' }, steps }])
  const listed = await service.all('/api/v1/sessions?source=codebuddy')
  expect(listed).toMatchObject([{ prompts: 1, tool_calls: 1, model_calls: 1 }])
})

test('hooks need a token, a bad line is named and loses no other, and no text is metadata', async () => {
  const session = agent()
  const good = JSON.stringify(session.hook(0, 'UserPromptSubmit', { prompt: 'zebra', cwd: '/zebra' }))
  expect((await postHooks(service, good, 'wrong')).status).toBe(401)
  const reply = await postHooks(service, `{"session_id":"s"}\n${good}\n`)
  expect([reply.status, await reply.text()]).toEqual([400, expect.stringContaining('needs a hook_event_name')])
  await service.settle()
  expect((await session.turns())[0].prompt.text).toBe('zebra')
  const token = await service.keyWith('sessions:read')
  expect(JSON.stringify(await service.get(`/api/v1/sessions/${session.id}`, { token }))).not.toContain('zebra')
})

test("any value in any of a hook's fields gives a row or a refusal", () => {
  const names = ['PreToolUse', 'PostToolUse', 'PostToolBatch', 'UserPromptSubmit', 'Stop', 'StopFailure', 'a b']
  const keys = [
    'tool_name',
    'tool_input',
    'tool_response',
    'tool_calls',
    'prompt',
    'agent_id',
    'error',
    'client',
    'duration_ms',
  ]
  const inputs = fc.tuple(fc.constantFrom(...names), fc.dictionary(fc.constantFrom(...keys), fc.jsonValue()))
  for (const [name, fields] of fc.sample(inputs, { seed: 1, numRuns: 500 })) {
    const records = [...hookRecords(Buffer.from(JSON.stringify(agent().input(name, fields))), 1)]
    expect(records.map((record) => recordRow(record, {}, 1, new Set()).length).length).toBeGreaterThan(0)
  }
  expect(() => [...hookRecords(Buffer.from(' '), 1)]).toThrow(Refusal)
})
