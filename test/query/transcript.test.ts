import { describe, expect, test } from 'vitest'
import { log, nanos, newSpanId, span } from '../support/otlp.ts'
import { STORES, useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const NO_SESSION = { 'session.id': undefined }
const present = (text, truncated = false) => ({ text, truncated, status: 'present' })

describe.each(STORES)('transcripts, %s', (store) => {
  const service = useService(store, { config: { metadata_attributes: ['team.name'] } })

  test('a turn shows all that the add-in reports', async () => {
    const session = officeSession({ 'user.email': 'Analyst@Demo.example', 'user.account_uuid': 'u-1' })
    const turn = session.turn()
    await service.send([
      turn.stream(
        { model: 'm', input_tokens: 10, output_tokens: '20', stop_reason: 'tool_use', request_id: 'req_1' },
        {
          at: 1,
          events: [
            ['office_agent.token.usage', { 'token_usage.type': 'input', 'token_usage.token_count': 10 }],
            ['office_agent.token.usage', { 'token_usage.type': 'cacheRead', 'token_usage.token_count': 7 }],
          ],
        },
      ),
      turn.tool(
        {
          tool_name: 'set_cell_range',
          'tool.accept_decision': 'manual',
          'tool.read_write': 'write',
          'tool.success': true,
          'tool.input': '{"range":"A1"}',
          'tool.output': 'long…[truncated]',
          'tool.output_chars': 9000,
          'sheet.cells_written': 12,
          'not.known': 'kept',
        },
        { at: 2, events: [['office_agent.cell_edit_collision_total']] },
      ),
      turn.tool(
        { tool_name: 'x', 'tool.success': false },
        { at: 3, events: [['tool_error', { error_type: 'Range' }]] },
      ),
      turn.compaction(
        { 'compaction.pre_tokens': 900, 'compaction.post_tokens': 100, 'compaction.success': true },
        { at: 4 },
      ),
      turn.child('agent.future')({ detail: 'new' }, { at: 5 }),
      turn.query(
        {
          'user.message': 'Sum it',
          'user.message_chars': 600,
          'document.url': 'C:\\books\\q3.xlsx',
          'mcp.configured_count': 2,
          'mcp.failed_count': 1,
          'error.name': 'TypeError',
          'agent.query_phase': 'tools',
        },
        { until: 6, resource: { 'team.name': 'treasury' } },
      ),
    ])

    const usage = { input: 10, output: 20, cache_read: 7, cache_creation: 0 }
    expect(await service.transcript(session.id)).toMatchObject({
      source: 'office-agent',
      started_at: '2026-11-05T10:00:00.000Z',
      ended_at: '2026-11-05T10:00:06.000Z',
      attribution: { level: 'asserted', user: { id: 'u-1', email: 'analyst@demo.example', name: null } },
      usage,
      next_cursor: null,
      turns: [
        {
          id: turn.id,
          complete: true,
          surface: 'sheet',
          prompt: present('Sum it'),
          document_url: 'C:\\books\\q3.xlsx',
          mcp: { configured: 2, failed: 1, connected: null },
          error: { type: 'TypeError', phase: 'tools' },
          attributes: { 'team.name': 'treasury' },
          usage,
          steps: [
            { type: 'model_call', model: 'm', usage, stop_reason: 'tool_use', response: null },
            {
              type: 'tool_call',
              name: 'set_cell_range',
              approval: 'manual',
              success: true,
              cells: { written: 12, read: null },
              input: present('{"range":"A1"}'),
              output: present('long…[truncated]', true),
              attributes: { 'not.known': 'kept' },
              events: [{ name: 'office_agent.cell_edit_collision_total' }],
            },
            { type: 'tool_call', success: false, error: { type: 'Range' } },
            { type: 'compaction', pre_tokens: 900, post_tokens: 100 },
            { type: 'other', name: 'agent.future', attributes: { detail: 'new' } },
          ],
        },
      ],
    })
  })

  test('old spellings read as the new ones', async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send([
      turn.tool({ 'tool.caller': 'client', 'tool.owner': 'mcp' }, { at: 1 }),
      turn.tool({ 'tool.caller': 'server', 'tool.owner': 'server' }, { at: 2 }),
    ])
    expect((await service.transcript(session.id)).turns[0].steps).toMatchObject([
      { caller: 'direct', owner: 'third_party' },
      { caller: 'server_tool', owner: 'first_party' },
    ])
  })

  test('a turn with no root shows its steps', async () => {
    const session = officeSession()
    await service.send([session.turn().tool({ tool_name: 'read' })])
    expect(await service.transcript(session.id)).toMatchObject({
      attribution: { level: 'none', user: null },
      turns: [{ complete: false, prompt: null, surface: 'sheet', steps: [{ name: 'read' }] }],
    })
  })

  test('children that name no session join by trace, before or after the root', async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send([turn.tool({ ...NO_SESSION, tool_name: 'early' }, { at: 1 })])
    expect((await service.transcript(turn.id)).turns[0].steps).toMatchObject([{ name: 'early' }])
    await service.send([turn.query({ 'user.message': 'hi' })])
    await service.send([turn.tool({ ...NO_SESSION, tool_name: 'late' }, { at: 2 })])

    expect((await service.transcript(session.id)).turns[0].steps).toMatchObject([{ name: 'early' }, { name: 'late' }])
    expect((await service.all('/api/v1/sessions?tool=early')).map((found) => found.session_id)).toEqual([session.id])
    const events = (await service.events()).filter((event) => event.turn_id === turn.id)
    expect(events.map((event) => event.session_id)).toEqual([null, session.id, session.id])
  })

  test('an upload joins the turn that lists it, else the next, else stands alone', async () => {
    const session = officeSession()
    const upload = (name, at) => session.upload({ 'file.upload.file_id': name, 'file.upload.filename': name }, { at })
    await service.send([
      upload('listed', 0),
      upload('next', 1),
      session.turn().query({}, { at: 10 }),
      session.turn().query({}, { at: 20, events: [['file_upload', { file_id: 'listed' }]] }),
      upload('alone', 30),
    ])
    const { turns } = await service.transcript(session.id)
    expect(turns.map(({ steps }) => steps.map((step) => step.filename))).toEqual([['next'], ['listed'], ['alone']])
  })

  test.each([
    ['with', true],
    ['without', false],
  ])('log records %s trace and request ids merge with their spans and count once', async (_, withIds) => {
    const session = officeSession()
    const turn = session.turn()
    const trace = withIds ? { traceId: turn.id } : {}
    const call = { model: 'm', request_id: withIds ? 'req_9' : undefined }
    const tokens = { ...call, input_tokens: 5, output_tokens: 6 }
    await service.send([session.log('assistant_response', { ...call, response: 'Done.' }, { at: 3, ...trace })])
    await service.send([
      session.log('office_agent.api_request', { ...tokens, duration_ms: 2000 }, { at: 3, ...trace }),
      turn.tool({ tool_name: 't', 'tool.id': 't1', 'tool.output': 'out' }, { at: 4 }),
    ])
    await service.send([
      turn.stream(tokens, { at: 1, until: 3 }),
      session.log(
        'office_agent.tool_result',
        { tool_name: 't', 'tool.id': 't1', 'tool.input': 'in' },
        { at: 5, ...trace },
      ),
      session.log('office_agent.user_prompt', { 'user.message': 'Go', duration_ms: 9000 }, { at: 9, ...trace }),
      turn.query({}, { until: 9 }),
    ])

    expect(await service.transcript(session.id)).toMatchObject({
      usage: { input: 5, output: 6 },
      turns: [
        {
          id: turn.id,
          prompt: { text: 'Go' },
          steps: [{ response: { text: 'Done.' } }, { input: { text: 'in' }, output: { text: 'out' } }],
        },
      ],
    })
    const listed = (await service.all('/api/v1/sessions')).find((found) => found.session_id === session.id)
    expect(listed).toMatchObject({ prompts: 1, model_calls: 1, tool_calls: 1, usage: { input: 5, output: 6 } })
    const events = (await service.recordEvents()).filter((event) => event.session_id === session.id)
    const [reply, , tool, , , prompt] = events.map((event) => event.id)
    expect(events.map((event) => event.repeats)).toEqual([null, reply, null, reply, tool, null, prompt])
  })

  test('log records alone make turns', async () => {
    const session = officeSession()
    await service.send([
      session.log('user_prompt', { 'user.message': 'one', duration_ms: 5000 }, { at: 5 }),
      session.log('api_error', { model: 'm', 'error.name': 'APIUserAbortError' }, { at: 4 }),
      session.log('user_prompt', { 'user.message': 'two', duration_ms: 5000 }, { at: 25 }),
      session.log('tool_result', { tool_name: 't' }, { at: 22 }),
      session.log('tool_result', { tool_name: 'after' }, { at: 90 }),
    ])
    expect((await service.transcript(session.id)).turns).toMatchObject([
      { prompt: { text: 'one' }, steps: [{ success: false, error: { type: 'APIUserAbortError' } }] },
      { prompt: { text: 'two' }, steps: [{ name: 't' }] },
      { complete: false, steps: [{ name: 'after' }] },
    ])
  })

  test('a record with known ids and other content never replaces the first', async () => {
    const session = officeSession()
    const turn = session.turn()
    const [root, step] = [newSpanId(), newSpanId()]
    const forged = turn.stream({ input_tokens: 99, 'session.id': 'elsewhere' }, { spanId: step })
    await service.send([
      turn.query({ 'user.message': 'first' }, { spanId: root }),
      turn.stream({ input_tokens: 1 }, { spanId: step }),
    ])
    await service.send([turn.query({ 'user.message': 'second' }, { spanId: root }), forged, forged])
    await service.send([forged])

    expect(await service.transcript(session.id)).toMatchObject({
      usage: { input: 1 },
      turns: [
        {
          prompt: { text: 'first' },
          conflicts: [{ prompt: { text: 'second' } }],
          steps: [{ usage: { input: 1 }, conflicts: [{ usage: { input: 99 } }] }],
        },
      ],
    })
    const events = (await service.recordEvents()).filter((event) => event.turn_id === turn.id)
    expect(events.map((event) => event.conflicts_with)).toEqual([null, null, events[0].id, events[1].id])
    expect(new Set(events.map((event) => event.id)).size).toBe(4)
  })

  test('steps one nanosecond apart keep their order', async () => {
    const session = officeSession()
    const turn = session.turn()
    const at = (offset) => ({ startTimeUnixNano: String(BigInt(nanos(0)) + offset) })
    await service.send([3n, 1n, 2n].map((offset) => turn.tool({ tool_name: `t${offset}` }, at(offset))))
    expect((await service.transcript(session.id)).turns[0].steps.map((step) => step.name)).toEqual(['t1', 't2', 't3'])
  })

  test('a record is kept whatever its clock says and whatever service sent it', async () => {
    const session = officeSession()
    const times = ['0', '1', '18446744073709551615']
    await service.send([
      ...times.map((time) => session.turn().query({}, { startTimeUnixNano: time, endTimeUnixNano: '5' })),
      log('login', { who: 'someone' }, { resource: { 'service.name': 'intranet' }, body: { stringValue: 'hello' } }),
    ])
    expect((await service.transcript(session.id)).turns).toHaveLength(3)
    const other = (await service.recordEvents('?content=true')).find((event) => event.service === 'intranet')
    expect(other).toMatchObject({
      type: 'other',
      session_id: null,
      content: { attributes: { who: 'someone', body: 'hello' } },
    })
  })

  test('odd text and odd ids come back as they were sent', async () => {
    const text = `'"\\ {x:String} \u0000\u001f\t\n}{ %_ 日本語 😀`
    const id = `a/b?c'\\ {session:String}\n`
    await service.send([span('agent.query', { 'session.id': id, 'user.message': text, 'agent.selected_model': text })])
    expect(await service.transcript(id)).toMatchObject({ session_id: id, turns: [{ prompt: { text }, model: text }] })
  })
})
