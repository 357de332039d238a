import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { STORES, useService } from '../support/service.ts'
import { codingExports, officeSession } from '../support/sessions.ts'

// No two letters repeat, so that compression leaves it as it is and a search of the files can find it.
const MARK = 'Qz7Xv3Kw9Jy'

/** ClickHouse removes files and folders while this looks. */
function filesHolding(path, text) {
  try {
    if (statSync(path).isDirectory()) return readdirSync(path).flatMap((name) => filesHolding(join(path, name), text))
    return readFileSync(path, 'latin1').toLowerCase().includes(text.toLowerCase()) ? [path] : []
  } catch (error) {
    if (error.code === 'ENOENT') return []
    throw error
  }
}

describe.each(STORES)('erasure, %s', (store) => {
  const service = useService(store, { config: { detections: { custom: [{ name: 'marked', keywords: [MARK] }] } } })
  const erase = (json) => service.request('/api/v1/redactions', { json: { reason: 'Asked.', ...json } })
  const onDisk = () =>
    [service.settings.dataDir, service.server?.directory].flatMap((directory) =>
      directory ? filesHolding(directory, MARK) : [],
    )

  test('a hold on a turn with no session follows it into the session that it joins', async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send([turn.tool({ 'session.id': undefined })])
    await service.get('/api/v1/holds', { json: { session_id: turn.id, reason: 'A matter.' } })
    await service.send([turn.query({})])
    expect((await erase({ session_id: session.id })).status).toBe(409)
  })

  test("a turn's content is afterwards nowhere, even when it is sent again; the rest stays, and the ledger verifies", async () => {
    const session = officeSession({ 'user.email': 'a@demo.example' })
    const [turn, kept] = [session.turn(), session.turn()]
    const marked = [
      turn.tool({ 'session.id': undefined, tool_name: 'early', 'tool.output': MARK }, { at: 2 }),
      session.upload({ 'file.upload.filename': MARK }),
      turn.query(
        { 'user.message': MARK, 'document.url': MARK, unknown: MARK },
        { at: 1, until: 5, status: { message: MARK } },
      ),
      session.log('assistant_response', { response: MARK }, { at: 3 }),
    ]
    await service.send(marked.slice(0, 1))
    await service.send([...marked.slice(1), kept.query({ 'user.message': 'Kept' }, { at: 60 })])
    const [finding] = await service.all(`/api/v1/findings?session_id=${session.id}`)
    await service.get(`/api/v1/findings/${finding.id}/decisions`, {
      json: { status: 'resolved', note: `It says ${MARK}` },
    })
    await service.get(`/api/v1/sessions/${session.id}/comments`, { json: { comment: MARK } })
    expect(onDisk()).not.toEqual([])

    expect(await (await erase({ session_id: session.id, turn_id: turn.id })).json()).toMatchObject({ records: 4 })
    const paths = ['html', 'csv', 'markdown', 'json'].map((format) => `sessions/${session.id}?format=${format}`)
    for (const path of [
      ...paths,
      `sessions/${session.id}/history`,
      'sessions?preview=true',
      'events?content=true',
      'findings',
    ]) {
      expect(await (await service.request(`/api/v1/${path}`)).text(), path).not.toContain(MARK)
    }
    await service.send(marked)
    for (const filter of ['q', 'document']) expect(await service.all(`/api/v1/sessions?${filter}=${MARK}`)).toEqual([])
    expect(await service.transcript(session.id)).toMatchObject({
      attribution: { user: { email: 'a@demo.example' } },
      turns: [
        { prompt: { text: null, status: 'erased' }, conflicts: [], steps: [{}, { name: 'early' }, {}] },
        { prompt: { text: 'Kept' } },
      ],
    })
    expect(await service.events('?type=redaction')).toMatchObject([
      { session_id: session.id, turn_id: turn.id, reason: 'Asked.' },
    ])
    expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [] })
    await expect.poll(onDisk, { timeout: 45_000, interval: 1000 }).toEqual([])
    if (!service.server) return
    expect(await service.server.sql("SELECT DISTINCT salt FROM records WHERE content_status = 'erased'")).toEqual([
      { salt: '' },
    ])
    for (const { name } of await service.server.sql("SELECT name FROM system.tables WHERE database = 'audit'")) {
      expect(JSON.stringify(await service.server.sql(`SELECT * FROM ${name}`)), name).not.toContain(MARK)
    }
  })

  test.each(['claude-code', 'cowork'])(
    'all the content of a %s session is found by search, and erased',
    async (product) => {
      const { id, exports } = codingExports(product, `${product} secret`)
      await service.send(exports)
      expect(await service.all(`/api/v1/sessions?q=${product} secret`)).toMatchObject([{ session_id: id }])
      await erase({ session_id: id })
      expect(JSON.stringify([await service.transcript(id), await service.events('?content=true')])).not.toContain(
        `${product} secret`,
      )
    },
  )

  test('a hold on the session, or on a user who may be its own, refuses it until released', async () => {
    const session = officeSession()
    // Enough records that some hashes end in a zero byte, which a careless cast would drop.
    const calls = Array.from({ length: 1500 }, (_, index) =>
      session.turn().tool({ 'user.email': `u${index % 2}@demo.example` }),
    )
    await service.send([{ resourceSpans: calls.flatMap(({ resourceSpans }) => resourceSpans) }])
    for (const target of [{ session_id: session.id }, { user: 'U1@demo.example' }]) {
      const { id } = await service.get('/api/v1/holds', { json: { ...target, reason: 'Inquiry.' } })
      expect((await erase({ session_id: session.id })).status).toBe(409)
      expect((await service.request(`/api/v1/holds/${id}`, { method: 'DELETE' })).status).toBe(204)
    }
    expect([
      (await erase({ session_id: session.id, turn_id: 'x' })).status,
      (await erase({ session_id: session.id })).status,
    ]).toEqual([404, 201])
    expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [] })
    expect((await service.request(`/api/v1/sessions/${session.id}/bundle`)).status).toBe(200)
  })
})
