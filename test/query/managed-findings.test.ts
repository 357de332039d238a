import { beforeAll, expect, test } from 'vitest'
import { useAgents } from '../support/agents.ts'
import { span } from '../support/otlp.ts'
import { answerMcp, askMcp, authorOf, confirm } from '../support/sample-workspace.ts'
import { as, SECRET } from '../support/users.ts'
import { deliver, WEBHOOK_SECRET, webhookBody } from '../support/webhooks.ts'

const agents = useAgents({ env: { AUDIT_SECRET: SECRET }, connector: { webhook_secret: WEBHOOK_SECRET } })
const { workspace, service } = agents
const store = workspace.store('Notes')
const MEMORY = 'memory_after_outside_read'

const remember = (session) => workspace.remember(store, `/${workspace.id('note')}.md`, 'A note', authorOf(session))
const fetchPage = (session) => session.useTool('web_fetch', { url: 'https://example.com' }, 'A page')
const readFile = (session) => session.useTool('read', { file_path: '/budget.csv' }, 'Rows')
const callMcp = (session) => answerMcp(session, askMcp(session, 'allow'))
const callRisky = (session) => answerMcp(session, askMcp(session, 'deny', 'high_risk'), 'Denied', true)
const leaveWaiting = (session) => askMcp(session, 'ask', 'high_risk')
const changeTools = (session) => session.add({ type: 'session.updated', agent: session.session.agent })
const rename = (session) => session.add({ type: 'session.updated', title: 'Another' })
const decide = (result) => (session) => {
  const id = askMcp(session, 'ask')
  confirm(session, id, result)
  answerMcp(session, id)
}

function play(acts, more = {}) {
  const session = agents.session(more)
  session.prompt('Work')
  for (const act of acts) {
    act(session)
    workspace.wait(5)
  }
  session.idle()
  return session
}

const CASES = [
  ['a memory after a web page', [fetchPage, remember, remember], [MEMORY]],
  ['a memory after an MCP call', [callMcp, remember], [MEMORY]],
  ['a memory after a confirmed MCP call', [decide('allow'), remember], [MEMORY]],
  ['a memory before a web page', [remember, fetchPage], []],
  ['a memory after a file', [readFile, remember], []],
  ['calls that were rejected or still wait', [readFile, decide('deny'), leaveWaiting, remember], []],
  ['two calls of high risk', [readFile, callRisky, callRisky, remember], ['high_risk_call', 'high_risk_call']],
  ['new tools', [changeTools], ['tools_changed']],
  ['a new title', [rename], []],
  ['an MCP call after a file', [readFile, callMcp], ['third_party_after_read']],
  ['an MCP call after a web page', [fetchPage, callMcp], []],
].map(([name, acts, rules]) => ({ name, session: play(acts), rules }))

const findingsOf = ({ session }) => service.all(`/api/v1/findings?session_id=${session.id}`)
const rulesOf = async (session) => (await findingsOf(session)).map(({ rule }) => rule)
const postInto = ({ session }, headers) => service.post(span('note', { 'session.id': session.id }), headers)

const late = { memoryFirst: play([fetchPage, remember]), deleted: play([]), finished: play([]) }
const intruded = { sharedAfter: play([]), usersAfter: play([]), sharedBefore: play([]), userBefore: play([]) }
const unlisted = [late.memoryFirst, intruded.sharedBefore, intruded.userBefore]
late.finished.archive()
workspace.sessions = workspace.sessions.filter((session) => !unlisted.includes(session))
const vault = workspace.vault('Ada')
const credential = workspace.credential(vault, 'https://books.example.com/mcp')

beforeAll(async () => {
  await Promise.all([postInto(intruded.sharedBefore), postInto(intruded.userBefore, as('alice'))])
  await agents.read()
  await postInto(intruded.sharedAfter)
  await Promise.all(['alice', 'bob'].map((name) => postInto(intruded.usersAfter, as(name))))
  workspace.sessions = [...workspace.sessions, ...unlisted].filter(
    (one) => one !== late.deleted && one !== late.finished,
  )
  const ids = { vault_credential_id: credential.id, vault_id: vault.id }
  for (const id of ['whe_1', 'whe_1', 'whe_2'])
    await deliver(service, webhookBody('vault_credential.refresh_failed', ids, id))
  await agents.read()
}, 90_000)

test.each(CASES)('$name raises $rules', async ({ session, rules }) => {
  expect(await rulesOf(session)).toEqual(rules)
})

test('a memory that arrives before the read is found too, and the finding points at it', async () => {
  const events = (await service.recordEvents()).filter(({ session_id }) => session_id === late.memoryFirst.session.id)
  expect(events[0].kind).toBe('memory')
  expect(await findingsOf(late.memoryFirst)).toMatchObject([{ rule: MEMORY, event_id: events[0].id }])
})

test('a deletion is a finding only if the session had not been read to its end', async () => {
  expect([await rulesOf(late.deleted), await rulesOf(late.finished)]).toEqual([['deleted_with_gap'], []])
})

test('each failed refresh is one finding, which has no session and names the credential', async () => {
  const description = expect.stringContaining(`${credential.id} in the vault ${vault.id}`)
  const finding = { rule: 'credential_refresh_failed', session_id: null, turn_id: null, description }
  const findings = await service.all('/api/v1/findings')
  expect(findings.filter(({ session_id }) => session_id === null)).toMatchObject([finding, finding])
})

test.each(Object.keys(intruded))("posting into a connector's session is reported: %s", async (name) => {
  expect(await rulesOf(intruded[name])).toEqual(['unverified_records'])
})

test('what the rules remember follows from the records', async () => {
  expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [] })
})
