import { describe, expect, test } from 'vitest'
import { DAY } from '../../core/clock.ts'
import { span } from '../support/otlp.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

describe('what an erasure reaches', () => {
  let behind = 0
  const service = useService('embedded', { clock: () => Date.now() - behind })
  const erase = (session_id, turn_id) =>
    service.request('/api/v1/redactions', { json: { session_id, turn_id, reason: 'Asked.' } })
  const prompts = async ({ id }) =>
    (await service.transcript(id)).turns.map(({ prompt }) => prompt.text ?? prompt.status)
  const isIntact = async () =>
    expect(await service.get('/api/v1/integrity')).toMatchObject({ faults: [], warnings: [] })
  const WITHOUT_SESSION = { 'session.id': undefined }

  test('a record that was acknowledged just before it, and the late prompt of a turn, but no new turn', async () => {
    const session = officeSession()
    const [running, waiting] = [session.turn(), session.turn()]
    await service.send([
      running.tool({ 'tool.input': 'Secret' }),
      waiting.tool({ ...WITHOUT_SESSION, 'tool.input': 'Secret' }),
    ])
    await service.post(session.turn().query({ 'user.message': 'Secret' }, { at: 10 }))
    expect((await erase(session.id)).status).toBe(201)
    await service.send([
      running.query({ 'user.message': 'Secret' }),
      waiting.query({ 'user.message': 'Secret' }, { at: 5 }),
      session.turn().query({ 'user.message': 'New' }, { at: 20 }),
    ])
    expect(await prompts(session)).toEqual(['erased', 'erased', 'erased', 'New'])
    expect(JSON.stringify(await service.events('?content=true'))).not.toContain('Secret')
    await isIntact()
  })

  test('a session that has only just been acknowledged', async () => {
    const session = officeSession()
    await service.post(session.turn().query({ 'user.message': 'Secret' }))
    expect((await erase(session.id)).status).toBe(201)
    expect(await prompts(session)).toEqual(['erased'])
  })

  test('the rest of a turn that was erased before it named its session', async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send([turn.tool({ ...WITHOUT_SESSION, 'tool.input': 'Secret' })])
    await erase(turn.id)
    await service.send([turn.query({ 'user.message': 'Secret' })])
    await service.send([turn.tool({ 'tool.input': 'Secret' })])
    expect(JSON.stringify(await service.transcript(session.id))).not.toContain('Secret')
    await isIntact()
  })

  test("nothing of a held session, by its own id or by an adopted turn's", async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send([turn.tool({ ...WITHOUT_SESSION, 'tool.input': 'Kept' })])
    await service.send([turn.query({ 'user.message': 'Kept' })])
    const hold = await service.get('/api/v1/holds', { json: { session_id: session.id, reason: 'Inquiry.' } })
    expect([(await erase(session.id)).status, (await erase(turn.id)).status]).toEqual([409, 409])
    expect((await service.transcript(session.id)).turns[0].steps[0].input.text).toBe('Kept')
    await service.request(`/api/v1/holds/${hold.id}`, { method: 'DELETE' })
    expect((await erase(turn.id)).status).toBe(201)
    expect(JSON.stringify(await service.transcript(session.id))).not.toContain('Kept')
  })

  test("nothing of a held session's turn through another session that names the same turn", async () => {
    const [held, other] = [officeSession(), officeSession()]
    const turn = held.turn()
    await service.send([
      turn.tool({ ...WITHOUT_SESSION, 'tool.input': 'Kept' }),
      turn.query({}),
      other.turn(turn.id).tool({}),
    ])
    await service.get('/api/v1/holds', { json: { session_id: held.id, reason: 'Inquiry.' } })
    expect([(await erase(other.id, turn.id)).status, (await erase(other.id)).status]).toEqual([409, 201])
    await service.send([other.turn(turn.id).tool({})])
    expect((await service.transcript(held.id)).turns[0].steps[0].input.text).toBe('Kept')
  })

  test("a turn's late upload, and a late record that names no turn but falls inside it", async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send([turn.query({}, { at: 10, until: 20, events: [['file_upload', { file_id: 'file-1' }]] })])
    await erase(session.id, turn.id)
    const result = (text, at) => session.log('office_agent.tool_result', { 'tool.output': text }, { at })
    await service.send([
      session.upload({ 'file.upload.file_id': 'file-1', 'file.upload.filename': 'Secret' }, { at: 5 }),
      result('Secret', 15),
      result('Afterwards', 90),
    ])
    const shown = JSON.stringify(await service.transcript(session.id))
    expect([shown.includes('Secret'), shown.includes('Afterwards')]).toEqual([false, true])
    await isIntact()
  })

  test('a name that is not a plain identifier', async () => {
    const session = officeSession()
    const events = [['opened merger.xlsx']]
    const resource = { 'service.name': 'proxy' }
    const sent = span('GET /files/merger.xlsx', { 'session.id': session.id }, { resource, events })
    await service.send([sent, sent])
    const token = await service.keyWith('sessions:read', 'events:read')
    const shown = async (options) => {
      const paths = [`sessions/${session.id}`, 'events?limit=1000']
      return JSON.stringify(await Promise.all(paths.map((path) => service.get(`/api/v1/${path}`, options))))
    }
    expect((await service.transcript(session.id)).turns[0].steps).toMatchObject([
      { name: 'GET /files/merger.xlsx', events: [{ name: 'opened merger.xlsx' }], conflicts: [] },
    ])
    expect(await shown({ token })).not.toContain('merger')
    await erase(session.id)
    expect(await shown()).not.toContain('merger')
  })

  test('earlier comments, although the clock has stepped back, and then still no new turn', async () => {
    const session = officeSession()
    await service.send([session.turn().query({ 'user.message': 'Secret' })])
    const comment = (text) => service.get(`/api/v1/sessions/${session.id}/comments`, { json: { comment: text } })
    await comment('It says Secret.')
    behind = DAY
    await erase(session.id)
    await comment('Erased on request.')
    behind = 2 * DAY
    await service.send([session.turn().query({ 'user.message': 'New' }, { at: 9 })])
    const { data } = await service.get(`/api/v1/sessions/${session.id}/history`)
    expect(data.flatMap(({ comment }) => comment ?? []).map(({ text }) => text)).toEqual([null, 'Erased on request.'])
    expect(await prompts(session)).toEqual(['erased', 'New'])
    await isIntact()
  })

  test('a hold on a user who was never seen says so', async () => {
    await service.send([officeSession({ 'user.email': 'seen@demo.example' }).turn().query({})])
    const warning = async (user) => (await service.get('/api/v1/holds', { json: { user, reason: 'Inquiry.' } })).warning
    expect(await warning('seen@demo.example')).toBeNull()
    expect(await warning('sene@demo.example')).toContain('check the spelling')
  })
})
