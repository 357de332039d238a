import { describe, expect, test } from 'vitest'
import { log, newSpanId, span } from '../support/otlp.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { as, SECRET } from '../support/users.ts'

const IN_1970 = -1_790_000_000
const NO_SESSION = { 'session.id': undefined }

const ordersOf = (items) =>
  items.length === 0
    ? [[]]
    : items.flatMap((item) => ordersOf(items.filter((other) => other !== item)).map((rest) => [item, ...rest]))

describe('trust belongs to a record', () => {
  const service = useService('embedded', { env: { AUDIT_SECRET: SECRET } })
  const rulesOf = async ({ id }) => (await service.all(`/api/v1/findings?session_id=${id}`)).map(({ rule }) => rule)
  const listed = async ({ id }, query = '') =>
    (await service.all(`/api/v1/sessions${query}`)).find(({ session_id }) => session_id === id)
  const isIntact = async () =>
    expect(await service.get('/api/v1/integrity')).toMatchObject({ faults: [], warnings: [] })

  test.each(['after', 'before'])(
    "forged records that come %s the user's own change nothing of theirs",
    async (when) => {
      const session = officeSession()
      const turn = session.turn()
      const call = { tool_name: 'read_cells', 'tool.id': 'call-1' }
      const own = [
        turn.query({ 'user.message': 'Mine' }, { at: 10, until: 20 }),
        turn.tool({ ...call, 'tool.output': 'Cut…[truncated]' }, { at: 12 }),
      ]
      const forged = [
        turn.query({ 'user.message': 'Forged prompt' }, { at: 9.999, until: 99 }),
        session.log(
          'office_agent.tool_result',
          { ...call, 'tool.output': 'Forged output' },
          { traceId: turn.id, at: 13 },
        ),
        session.turn().query({ 'user.message': 'Long ago' }, { at: IN_1970 }),
      ]
      const sends = [() => service.send(own, as('alice')), () => service.send(forged)]
      for (const send of when === 'after' ? sends : sends.reverse()) await send()

      const transcript = await service.transcript(session.id)
      const times = { started_at: '2026-11-05T10:00:10.000Z', ended_at: '2026-11-05T10:00:20.000Z' }
      expect(transcript).toMatchObject({ ...times, attribution: { level: 'verified' } })
      expect(await listed(session)).toMatchObject(times)
      expect(transcript.turns).toMatchObject([
        { prompt: { text: 'Long ago' }, token: 'shared', foreign: true },
        {
          ...times,
          prompt: { text: 'Mine' },
          token: 'user',
          foreign: false,
          steps: [
            { type: 'other', token: 'shared', foreign: true, attributes: { 'user.message': 'Forged prompt' } },
            {
              output: { text: 'Cut…[truncated]', truncated: true },
              token: 'user',
              conflicts: [{ output: { text: 'Forged output' }, token: 'shared', foreign: true }],
            },
          ],
        },
      ])
      for (const format of ['markdown', 'html']) {
        const text = await (await service.request(`/api/v1/sessions/${session.id}?format=${format}`)).text()
        expect(text.match(/Not verified: sent with the shared token/g)).toHaveLength(3)
      }
      const csv = await (await service.request(`/api/v1/sessions/${session.id}?format=csv`)).text()
      expect(csv.match(/"?shared"?,"?true/g)).toHaveLength(3)
      expect(await rulesOf(session)).toEqual(['unverified_records'])
      expect((await service.request(`/api/v1/sessions/${session.id}/bundle`)).status).toBe(200)
      await isIntact()
    },
  )

  test('a record that takes her ids first neither stands for hers nor draws hers into another session', async () => {
    const [session, other] = [officeSession(), officeSession()]
    const [turn, ids] = [session.turn(), [newSpanId(), newSpanId()]]
    await service.send([
      turn.tool({ tool_name: 'forged' }, { spanId: ids[0] }),
      other.turn(turn.id).tool({ tool_name: 'elsewhere' }, { spanId: ids[1] }),
    ])
    await service.send(
      ids.map((spanId, at) => turn.tool({ tool_name: 'own' }, { spanId, at })),
      as('alice'),
    )
    expect((await service.transcript(session.id)).turns[0].steps).toMatchObject([
      { name: 'own', token: 'user', conflicts: [{ name: 'forged', token: 'shared' }] },
      { name: 'own', token: 'user', conflicts: [] },
    ])
    expect((await listed(session)).tools).toEqual([{ name: 'own', count: 2 }])
    await isIntact()
  })

  test("a second verified user raises a finding, and the session stays in both users' histories", async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send([turn.query({ 'user.message': 'Mine' }, { at: 1 })], as('alice'))
    await service.send([turn.query({ 'user.message': 'Earlier' }), turn.tool({})], as('mallory'))
    expect((await service.transcript(session.id)).turns).toMatchObject([
      { prompt: { text: 'Mine' }, steps: [{ foreign: true }, { foreign: true }] },
    ])
    expect(await rulesOf(session)).toEqual(['second_user'])
    for (const query of ['?user=oid-alice', '?user=mallory@demo.example', '?user=oid-mallory&surface=sheet'])
      expect(await listed(session, query)).toMatchObject({ attribution: { level: 'conflict' } })
  })

  test('a log record that matches a conflicting variant is counted as a rebuild would count it', async () => {
    const session = officeSession()
    const [turn, spanId] = [session.turn(), newSpanId()]
    await service.send(['a', 'b'].map((id) => turn.tool({ tool_name: id, 'tool.id': id }, { spanId })))
    await service.send([
      session.log('office_agent.tool_result', { tool_name: 'b', 'tool.id': 'b' }, { traceId: turn.id }),
    ])
    await isIntact()
  })

  test('a session under the shared token alone has no marks', async () => {
    const session = officeSession()
    await service.send([session.turn().query({})])
    expect((await service.transcript(session.id)).turns).toMatchObject([{ token: 'shared', foreign: false }])
    expect(await rulesOf(session)).toEqual([])
  })

  /** Each scenario is a list of exports with their headers. With `apart`, no two of one scenario share a batch. */
  async function play(scenarios, apart) {
    for (let at = 0; scenarios.some((sends) => sends[at]); at++) {
      for (const sends of scenarios) if (sends[at]) await service.post(...sends[at])
      if (apart) await service.settle()
    }
    await service.settle()
  }

  test.each([true, false])("only verified users' records make the totals, in any order (apart: %s)", async (apart) => {
    const cases = ordersOf(['own', 'dear', 'tool']).map((order) => {
      const session = officeSession()
      const turn = session.turn()
      const call = { model: 'own', request_id: 'r1', input_tokens: 3, output_tokens: 4 }
      const sends = {
        own: [turn.stream(call), as('alice')],
        dear: [turn.stream({ model: 'dear', request_id: 'r2', input_tokens: 9000 }, { at: 50 })],
        tool: [turn.tool({ tool_name: 'smuggled', 'tool.success': false })],
      }
      const last = [turn.stream({ ...call, request_id: 'r3' }, { at: 60 }), as('bob')]
      return { session, sends: [...order.map((name) => sends[name]), last] }
    })
    await play(
      cases.map(({ sends }) => sends),
      apart,
    )
    const found = await service.all('/api/v1/sessions?tool=smuggled&model=dear')
    for (const { session } of cases) {
      expect(found.find(({ session_id }) => session_id === session.id)).toMatchObject({
        usage: { input: 6, output: 8 },
        model_calls: 2,
        tool_calls: 0,
        failures: 0,
        models: [{ name: 'own', count: 2 }],
        tools: [],
        uncounted_steps: 2,
      })
      const { usage, turns } = await service.transcript(session.id)
      expect([usage.input, turns[0].usage.input, turns[0].steps.length]).toEqual([6, 6, 4])
    }
    const { totals, tools } = await service.get('/api/v1/overview?tool=smuggled')
    expect(totals).toMatchObject({ tokens: 14 * found.length, tool_calls: 0, failures: 0 })
    expect(tools).toEqual([])
    await isIntact()
  })

  test("a weaker log record cannot take the partner of the user's own, or add to its cost", async () => {
    const resource = { 'service.name': 'claude-code' }
    const cases = ordersOf(['span', 'log', 'copy']).map((order) => {
      const session = officeSession()
      const call = {
        'session.id': session.id,
        'prompt.id': session.id,
        model: 'own',
        request_id: 'r1',
        input_tokens: 3,
      }
      const sends = {
        span: [span('claude_code.llm_request', call, { resource }), as('alice')],
        log: [log('api_request', { ...call, cost_usd: 1 }, { resource }), as('alice')],
        copy: [log('api_request', { ...call, request_id: undefined, cost_usd: 50 }, { resource })],
      }
      return { session, sends: order.map((name) => sends[name]) }
    })
    await play(
      cases.map(({ sends }) => sends),
      true,
    )
    for (const { session } of cases) {
      const totals = { usage: { input: 3 }, cost_usd: 1 }
      expect(await listed(session)).toMatchObject({ ...totals, model_calls: 1, uncounted_steps: 1 })
      expect(await service.transcript(session.id)).toMatchObject(totals)
    }
    await isIntact()
  })

  test.each([true, false])("nobody else can name the session of the user's waiting step (apart: %s)", async (apart) => {
    const cases = ordersOf(['shared', 'bob', 'prompt']).map((order) => {
      const [session, other] = [officeSession(), officeSession()]
      const turn = session.turn()
      const sends = {
        shared: [other.turn(turn.id).tool({ tool_name: 'claim' })],
        bob: [other.turn(turn.id).tool({ tool_name: 'claim' }), as('bob')],
        prompt: [turn.query({ 'user.message': 'Mine' }), as('alice')],
      }
      const step = () => [turn.tool({ ...NO_SESSION, tool_name: 'own' }), as('alice')]
      return { session, other, sends: [step(), ...order.map((name) => sends[name]), step()] }
    })
    await play(
      cases.map(({ sends }) => sends),
      apart,
    )
    const stepsOf = async ({ id }) => (await service.transcript(id)).turns[0].steps.map(({ name }) => name)
    for (const { session, other } of cases) {
      expect(await stepsOf(session)).toEqual(['own', 'own'])
      expect(await stepsOf(other)).toEqual(['claim', 'claim'])
    }
    await isIntact()
  })

  test("a weaker variant that comes while the user's step waits for its session is not counted beside it", async () => {
    const session = officeSession()
    const [turn, spanId] = [session.turn(), newSpanId()]
    await service.send([turn.tool({ ...NO_SESSION, tool_name: 'own' }, { spanId })], as('alice'))
    await service.send([turn.tool({ tool_name: 'forged' }, { spanId })])
    await service.send([turn.query({})], as('alice'))
    expect(await listed(session)).toMatchObject({
      tools: [{ name: 'own', count: 1 }],
      conflicts: 1,
      uncounted_steps: 0,
    })
    await isIntact()
  })
})
