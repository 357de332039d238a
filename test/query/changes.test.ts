import { beforeAll, expect, test } from 'vitest'
import { useAgents } from '../support/agents.ts'
import { BY_KEY, bySession, finishedSession } from '../support/changes.ts'
import { runCommand } from '../support/product.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'

const agents = useAgents()
const { workspace, service } = agents
const store = workspace.store('Notes')
const session = finishedSession(agents, 'Take notes')
// These are a microsecond apart and fill more than one page upstream, so they are not filed in the order they were made.
const versions = Array.from({ length: 25 }, (_, n) => workspace.remember(store, '/rates.md', `Rate ${n}`, BY_KEY))
workspace.wait(5000)
const note = workspace.remember(store, '/clients.md', 'Café Müller', bySession(session))
const credential = workspace.credential(workspace.vault('Keys'), 'https://user:hunter2@mcp.example.com')
const list = async (query, options) => (await service.get(`/api/v1/changes?${query}`, options)).data
const ids = async (query) => (await list(query)).map(({ resource_id }) => resource_id)

beforeAll(() => agents.read())

test('pages go newest first by the time of the change, and a change that comes meanwhile shifts nothing', async () => {
  const path = `/api/v1/changes?resource_id=${versions[0].memory_id}&limit=10`
  const pages = [await service.get(path)]
  workspace.remember(store, '/rates.md', 'Rate 25', BY_KEY)
  await agents.read()
  while (pages.at(-1).has_more) pages.push(await service.get(`${path}&cursor=${pages.at(-1).next_cursor}`))
  expect(pages.flatMap(({ data }) => data.map(({ version_id }) => version_id))).toEqual(
    versions.map(({ id }) => id).reverse(),
  )
})

test('a change is the event that the feed has, with the same content', async () => {
  const inFeed = await service.events('?type=resource_change&content=true')
  const listed = await service.all('/api/v1/changes')
  expect(listed.toSorted((a, b) => a.sequence - b.sequence)).toEqual(inFeed)
})

test('each filter narrows the list', async () => {
  const time = note.created_at
  expect(await ids('kind=credential')).toEqual([credential.id])
  expect(await ids(`parent_id=${credential.vault_id}`)).toEqual([credential.id])
  expect(await ids(`session_id=${session.session.id}&kind=memory`)).toEqual([note.memory_id])
  expect(await ids('kind=memory&action=created')).toEqual([note.memory_id, versions[0].memory_id])
  expect(await ids(`kind=memory&action=created&from=${time}`)).toEqual([note.memory_id])
  expect(await ids(`kind=memory&action=created&to=${time}`)).toEqual([versions[0].memory_id])
  expect(await ids('q=CAFÉ&q=clients.md')).toEqual([note.memory_id])
  expect(await ids('q=CAFÉ&q=rates.md')).toEqual([])
  for (const query of ['resource=x', 'cursor=x', 'from=soon'])
    expect((await service.request(`/api/v1/changes?${query}`)).status, query).toBe(400)
})

test('without content:read the texts are withheld and cannot be searched', async () => {
  const token = await service.keyWith('sessions:read')
  const changes = await list('', { token })
  expect(JSON.stringify(changes)).not.toMatch(/Müller|clients\.md|hunter2|Notes/)
  const withheld = { text: null, status: 'withheld' }
  expect(changes.find(({ version_id }) => version_id === note.id).content).toMatchObject({
    path: withheld,
    text: withheld,
  })
  expect((await service.request('/api/v1/changes?q=Rate', { token })).status).toBe(403)
})

test('each read is recorded with what it showed, but not with its search term', async () => {
  await list('q=Müller')
  await list('kind=vault', { token: await service.keyWith('sessions:read') })
  await service.settle()
  const reads = (await service.events('?type=access')).slice(-2)
  expect(reads).toMatchObject([
    {
      action: 'search_changes',
      with_content: true,
      details: { resources: [note.memory_id], sessions: [session.session.id] },
    },
    { action: 'list_changes', with_content: false, details: { kind: 'vault', results: 1 } },
  ])
  expect(JSON.stringify(reads)).not.toContain('Müller')
})

test('the command lists what a session changed', async () => {
  const { code, stdout } = await runCommand(
    ['changes', '--url', service.queryUrl, '--session', session.session.id, '--kind', 'memory'],
    { AUDIT_ADMIN_TOKEN: ADMIN_TOKEN },
  )
  expect(code).toBe(0)
  expect(stdout.trim().split('\n').slice(1)).toEqual([
    expect.stringMatching(`memory +${note.memory_id} +created +${session.session.id} +/clients.md`),
  ])
})
