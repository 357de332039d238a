import { beforeAll, expect, test } from 'vitest'
import { useAgents } from '../support/agents.ts'
import { BY_KEY, bySession, expectVerifiedAndRebuilt, finishedSession, textsOf } from '../support/changes.ts'

const agents = useAgents()
const { workspace, service } = agents
const [store, heldStore, erasedStore] = ['Notes', 'Held', 'Erased'].map((name) => workspace.store(name))
const [writer, heldWriter, erasedWriter, lateWriter] = ['Writer', 'Held', 'Erased', 'Late'].map((prompt) =>
  finishedSession(agents, prompt),
)
const remember = (where, path, text, session) =>
  workspace.remember(where, path, text, session ? bySession(session) : BY_KEY)
const redacted = remember(store, '/a.md', 'Zanzibar', writer)
remember(store, '/a.md', 'Harmless', writer)
const loneRedacted = remember(store, '/b.md', 'Zanzibar too')
const ofHeldSession = remember(store, '/c.md', 'Kept by its session', heldWriter)
const inHeldStore = remember(heldStore, '/d.md', 'Kept by its store', erasedWriter)
const erased = remember(erasedStore, '/quagga.md', 'Quagga one', writer)
remember(erasedStore, '/quagga.md', 'Quagga two')

const post = (path, json) => service.request(`/api/v1/${path}`, { json: { ...json, reason: 'Asked.' } })
const hold = async (json) => (await post('holds', json)).json()
const release = ({ id }) => service.request(`/api/v1/holds/${id}`, { method: 'DELETE' })
const erasures = () => service.events('?type=redaction')
let [onSession, onStore] = []

async function expectNowhere(word) {
  const paths = ['changes', 'events?content=true&limit=1000', `sessions/${writer.session.id}`]
  for (const path of paths) expect(JSON.stringify(await service.get(`/api/v1/${path}`)), path).not.toMatch(word)
  for (const list of ['changes', 'sessions']) expect(await service.all(`/api/v1/${list}?q=${word.source}`)).toEqual([])
}

beforeAll(async () => {
  await agents.read()
  onSession = await hold({ session_id: heldWriter.session.id })
  onStore = await hold({ resource_id: heldStore.id })
})

test('a redaction upstream erases that version and nothing else, unless it is held', async () => {
  for (const version of [ofHeldSession, inHeldStore, redacted, loneRedacted]) workspace.redact(version, BY_KEY)
  await agents.read()
  await expect.poll(() => textsOf(service, redacted)).toEqual(['erased', 'Harmless'])
  await expect.poll(() => textsOf(service, loneRedacted)).toEqual(['erased'])
  await expectNowhere(/zanzibar/i)
  expect(await textsOf(service, ofHeldSession)).toEqual(['Kept by its session'])
  expect(await textsOf(service, inHeldStore)).toEqual(['Kept by its store'])
  expect((await erasures()).find(({ details }) => details.version_id === redacted.id)).toMatchObject({
    actor: null,
    details: { resource_id: redacted.memory_id, records: 1, change_sessions: [writer.session.id] },
  })
})

test('a hold forbids erasing a change by any name', async () => {
  const [change] = (await service.get(`/api/v1/changes?resource_id=${inHeldStore.memory_id}&action=created`)).data
  const { turns } = await service.transcript(erasedWriter.session.id)
  for (const target of [
    { resource_id: heldStore.id },
    { resource_id: inHeldStore.memory_id },
    { session_id: erasedWriter.session.id },
    { session_id: erasedWriter.session.id, turn_id: turns[0].id },
    { resource_id: ofHeldSession.memory_id },
    { resource_id: store.id },
    { session_id: (await service.get(`/api/v1/changes?resource_id=${heldStore.id}`)).data[0].id },
  ])
    expect((await post('redactions', target)).status, JSON.stringify(target)).toBe(409)
  await post('redactions', { session_id: change.id })
  expect(await textsOf(service, inHeldStore)).toEqual(['Kept by its store'])
  expect(await textsOf(service, redacted)).toEqual(['erased', 'Harmless'])
  expect(await service.all(`/api/v1/holds?resource_id=${inHeldStore.memory_id}`)).toMatchObject([
    { id: onStore.id, resource_id: heldStore.id },
  ])
})

test('a late change of an erased session is erased on arrival, unless its store is held', async () => {
  const { id, created_at } = lateWriter.session
  expect((await post('redactions', { session_id: id })).status).toBe(201)
  const late = [workspace.store('Late'), heldStore].map((where) =>
    Object.assign(remember(where, '/late.md', 'Late text', lateWriter), { created_at }),
  )
  await agents.read()
  expect(await Promise.all(late.map((version) => textsOf(service, version)))).toEqual([['erased'], ['Late text']])
})

test('a redacted version is erased once its hold is released', async () => {
  await Promise.all([onSession, onStore].map(release))
  await expect.poll(() => textsOf(service, ofHeldSession)).toEqual(['erased'])
  await expect.poll(() => textsOf(service, inHeldStore)).toEqual(['erased'])
})

test('erasing a store erases all that it holds once, and leaves the sessions that wrote to it', async () => {
  const { id } = writer.session
  await service.get(`/api/v1/sessions/${id}/comments`, { json: { comment: 'Seen.' } })
  for (let time = 0; time < 2; time++) {
    const reply = await post('redactions', { resource_id: erasedStore.id })
    expect([reply.status, await reply.json()]).toEqual([201, { resource_id: erasedStore.id, records: 3 }])
  }
  expect(await textsOf(service, erased)).toEqual(['erased', 'erased'])
  await expectNowhere(/quagga/i)
  expect((await service.transcript(id)).turns[0].prompt.text).toBe('Writer')
  expect(await textsOf(service, redacted)).toEqual(['erased', 'Harmless'])
  expect(JSON.stringify(await service.get(`/api/v1/sessions/${id}/history`))).toContain('Seen.')
  const named = (await erasures()).flatMap(({ details }) => details.version_id ?? details.resource_id ?? [])
  const once = [redacted, loneRedacted, ofHeldSession, inHeldStore, erasedStore].map((one) => one.id)
  expect(named.sort()).toEqual(once.sort())
})

test('a long history is erased by several events, none of which lists more than 200 changes', async () => {
  const busy = workspace.store('Busy')
  const [first] = Array.from({ length: 205 }, (_, n) => remember(busy, '/log.md', `Line ${n}`))
  await agents.read()
  expect((await post('redactions', { resource_id: first.memory_id })).status).toBe(201)
  expect(await textsOf(service, first)).toEqual(Array(205).fill('erased'))
  expect((await erasures()).slice(-2).map(({ details }) => details.turns.length)).toEqual([200, 5])
})

test('erasing a session erases the versions that it wrote', async () => {
  await post('redactions', { session_id: writer.session.id })
  expect(await textsOf(service, redacted)).toEqual(['erased', 'erased'])
})

test.each(['holds', 'redactions'])('%s refuses an id that names no resource, and two targets', async (path) => {
  expect((await post(path, { resource_id: 'mem_unknown' })).status).toBe(404)
  expect((await post(path, { resource_id: writer.session.id })).status).toBe(400)
  expect((await post(path, { resource_id: store.id, session_id: writer.session.id })).status).toBe(400)
  expect((await post(path, {})).status).toBe(400)
})

test('verify accepts all of these erasures', () => expectVerifiedAndRebuilt(service))
