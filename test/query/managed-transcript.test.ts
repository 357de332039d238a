import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import { beforeAll, expect, test } from 'vitest'
import { useAgents } from '../support/agents.ts'
import { runCommand } from '../support/product.ts'
import { addSamples } from '../support/sample-workspace.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'

const MARK = 'MARKED'
const agents = useAgents()
const { service, workspace } = agents
const { session } = addSamples(workspace, MARK)
const path = `/api/v1/sessions/${session.id}`
const exported = async (format, token = undefined) =>
  (await service.request(`${path}?format=${format}`, { token })).text()

beforeAll(async () => {
  await agents.read()
  workspace.sessions = []
  await agents.read()
}, 90_000)

test.each(['html', 'markdown'])('%s tells what happened, and credits no person with it', async (format) => {
  const text = await exported(format)
  const phrases = [
    'version 1, claude-sonnet-4-5',
    'limited to 1 listed host, MCP servers allowed',
    'defines an outcome, with at most 3 attempts',
    'Totals must tie',
    'Message to Researcher',
    'Subagent: Researcher',
    'Message from Researcher',
    'confirmed by an API client · MCP server books · policy: auto · reason: indeterminate',
    'rejected by a policy · MCP server books · policy: auto · reason: high risk',
    'waiting for a confirmation',
    'Memory created',
    `/rates/${MARK}.md`,
    'Use 1.08',
    'Grading 1: needs revision',
    'Grading 2: satisfied',
    `First ${MARK}\n\nSecond ${MARK}`,
    'Tools or MCP servers changed',
    'Other record: agent.daydream',
    'failed with model_overloaded_error',
    'interrupted by an API client',
    'stop reason: budget reached',
    'Session deleted',
    'Its last events may be missing',
  ]
  expect(phrases.filter((phrase) => !text.includes(phrase))).toEqual([])
  expect(text).not.toMatch(/by the user|later review/)
})

test('the CSV has a column for each new fact', async () => {
  const rows = parse(await exported('csv'), { columns: true, bom: true })
  const expected = [
    { agent: 'Closer', agent_version: '1', networking: 'limited', rubric: `Totals must tie ${MARK}` },
    { mcp_server: 'books', permission: 'deny', permission_policy: 'auto', permission_reason: 'high_risk' },
    { name: 'memory.created', path: `/rates/${MARK}.md`, text: `Use 1.08 ${MARK}` },
    { grading: 'satisfied', text: `Graded <satisfied> ${MARK}` },
    { stop_reason: 'budget_reached' },
  ]
  for (const row of expected) expect(rows).toContainEqual(expect.objectContaining(row))
})

test('no format shows content to a reader who may not have it', async () => {
  const token = await service.keyWith('sessions:read')
  for (const format of ['html', 'markdown', 'csv', 'json']) {
    const text = await exported(format, token)
    expect(text).toContain('Closer')
    expect(text).not.toContain(MARK)
  }
})

test('its bundle passes the offline check', async () => {
  const file = join(scratchDirectory(), 'evidence.zip')
  const env = { AUDIT_QUERY_URL: service.queryUrl, AUDIT_ADMIN_TOKEN: ADMIN_TOKEN, AUDIT_DATA_DIR: scratchDirectory() }
  const made = await runCommand(['bundle', session.id, '-o', file], env)
  const [, key] = /--key (\S+)/.exec(made.stdout)
  const { code, stdout, stderr } = await runCommand(['verify', file, '--key', key])
  expect(code, stdout + stderr).toBe(0)
})
