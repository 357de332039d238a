import { join } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { DAY } from '../../core/clock.ts'
import { useAgents } from '../support/agents.ts'
import { BY_KEY, bySession, expectVerifiedAndRebuilt, finishedSession, textsOf } from '../support/changes.ts'
import { runCommand, startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'

let ahead = 0
const retention = { content_days: 10, metadata_days: 30, every_hours: 24 * 35 }
const agents = useAgents({ clock: () => Date.now() + ahead, config: { retention } })
const { workspace, service } = agents
const [store, heldStore] = [workspace.store('Notes'), workspace.store('Held')]
const writer = finishedSession(agents, 'Writer')
const heldWriter = finishedSession(agents, 'Held', { metadata: { external_user_id: 'held@demo.example' } })
const free = workspace.remember(store, '/a.md', 'By a session', bySession(writer))
workspace.remember(store, '/a.md', 'By a key', BY_KEY)
workspace.remember(store, '/a.md', 'By a held user', bySession(heldWriter))
const held = workspace.remember(heldStore, '/b.md', 'Before the hold', bySession(writer))
const redacted = workspace.remember(heldStore, '/c.md', 'Redacted', BY_KEY)
const run = () => service.get('/api/v1/retention/runs', { method: 'POST' })
let hold = null

beforeAll(async () => {
  await agents.read()
  hold = await service.get('/api/v1/holds', { json: { resource_id: heldStore.id, reason: 'Inquiry.' } })
  await service.get('/api/v1/holds', { json: { user: 'held@demo.example', reason: 'Inquiry.' } })
  workspace.remember(heldStore, '/b.md', 'After the hold', BY_KEY)
  workspace.redact(redacted, BY_KEY)
  await agents.read()
})

test('the text of a change expires, unless its store or its session is held', async () => {
  ahead = 11 * DAY
  await run()
  expect(await textsOf(service, free)).toEqual(['expired', 'expired', 'By a held user'])
  expect(await textsOf(service, held)).toEqual(['Before the hold', 'After the hold'])
  expect((await service.transcript(writer.session.id)).turns[0].prompt.status).toBe('expired')
})

test('a held change outlives the rest of the session that made it', async () => {
  ahead = 31 * DAY
  await run()
  expect(await textsOf(service, free)).toEqual(['By a held user'])
  expect(await textsOf(service, held)).toEqual(['Before the hold', 'After the hold'])
  const { turns } = await service.transcript(writer.session.id)
  expect(turns.flatMap(({ steps }) => steps.map(({ text }) => text?.text))).toEqual(['Before the hold'])
  await expect.poll(() => service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [], warnings: [] })
  await expectVerifiedAndRebuilt(service)
})

test('a session that seemed deleted and is listed again brings back nothing that expired', async () => {
  const prompts = async () =>
    (await service.transcript(writer.session.id)).turns.flatMap(({ prompt }) => prompt?.text ?? [])
  workspace.sessions.splice(workspace.sessions.indexOf(writer), 1)
  await agents.read()
  workspace.sessions.push(writer)
  await agents.read()
  expect(await prompts()).toEqual([])
})

test('a backup restores the changes, the hold, and the redaction that waits for its release', async () => {
  const file = join(scratchDirectory(), 'audit.backup.gz')
  const backup = await runCommand(['backup', file], {
    AUDIT_DATA_DIR: service.settings.dataDir,
    AUDIT_QUERY_PORT: new URL(service.queryUrl).port,
    AUDIT_ADMIN_TOKEN: ADMIN_TOKEN,
  })
  expect(backup).toMatchObject({ code: 0 })
  const env = { AUDIT_DATA_DIR: scratchDirectory() }
  expect(await runCommand(['restore', file], env)).toMatchObject({ code: 0 })
  const restored = await startProduct(env)
  onTestFinished(() => restored.kill())
  expect(await restored.all('/api/v1/changes')).toEqual(await service.all('/api/v1/changes'))
  expect(await textsOf(restored, redacted)).toEqual(['Redacted'])
  await restored.request(`/api/v1/holds/${hold.id}`, { method: 'DELETE' })
  await expect.poll(() => textsOf(restored, redacted)).toEqual(['erased'])
})
