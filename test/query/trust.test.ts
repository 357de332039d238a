import { describe, expect, test } from 'vitest'
import { newSpanId } from '../support/otlp.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { as, SECRET } from '../support/users.ts'

const IN_1970 = -1_790_000_000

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
})
