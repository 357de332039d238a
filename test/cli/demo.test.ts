import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { startDemo } from '../../cli/demo/demo.ts'
import { demoWeek } from '../../cli/demo/week.ts'
import { LEVELS } from '../../core/model/attribution.ts'
import { runCommand } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { serviceClient } from '../support/service-client.ts'

let [demo, client, sessions, events] = []
beforeAll(async () => {
  demo = await startDemo(scratchDirectory())
  client = serviceClient(demo.collectorUrl, demo.queryUrl, demo.adminToken)
  await vi.waitUntil(async () => (await client.recordEvents()).length === demo.records, { timeout: 20_000 })
  sessions = await client.all('/api/v1/sessions')
  events = await client.events()
})
afterAll(() => demo.stop())

const distinct = (values) => [...new Set(values)].sort()

test('the week has all four apps, both sign-in modes, failures, uploads and compaction', () => {
  expect(sessions).toHaveLength(demo.sessions)
  expect(distinct(sessions.flatMap(({ surfaces }) => surfaces))).toEqual(['doc', 'mail', 'sheet', 'slide'])
  expect(distinct(sessions.map(({ started_at }) => started_at.slice(0, 10)))).toHaveLength(7)
  expect(events.map(({ type }) => type)).toEqual(expect.arrayContaining(['file_upload', 'compaction']))
  expect(distinct(sessions.map(({ source }) => source))).toEqual([
    'claude-code',
    'cowork',
    'managed-agents',
    'office-agent',
  ])
  expect(events.some(({ success }) => success === false)).toBe(true)
})

test('it holds the same sessions on every day of the week', () => {
  const idsOn = (day) => distinct(demoWeek(Date.UTC(2026, 0, day)).map(({ id }) => id))
  for (const day of [2, 3, 4, 5, 6, 7]) expect(idsOn(day)).toEqual(idsOn(1))
})

test('it shows every level of attribution', async () => {
  const levels = async () =>
    distinct((await client.all('/api/v1/sessions')).map(({ attribution }) => attribution.level))
  await expect.poll(levels).toEqual(distinct(LEVELS))
})

test('it shows findings, and its ledger verifies', async () => {
  const rules = distinct((await client.all('/api/v1/findings')).map(({ rule }) => rule))
  expect(rules).toEqual(expect.arrayContaining(['card_number', 'credential', 'iban', 'large_write', 'network_code']))
  expect(await client.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [], warnings: [] })
})

test('it has one case, which is marked as generated', async () => {
  const [{ id, name }, ...others] = await client.all('/api/v1/cases')
  expect([name, others]).toEqual([expect.stringContaining('generated'), []])
  const { sessions: listed, candidates } = await client.get(`/api/v1/cases/${id}`)
  expect(Math.min(listed, candidates)).toBeGreaterThan(0)
})

test('it has a coordinator with subagents, an outcome and a memory', async () => {
  const { session_id } = sessions.find(({ source }) => source === 'managed-agents')
  const [{ steps, rubric }] = (await client.transcript(session_id)).turns
  expect(distinct(steps.flatMap(({ thread }) => thread?.name ?? []))).toEqual(['Filing reader', 'Model updater'])
  expect([rubric.status, ...steps.flatMap(({ grading }) => grading?.result ?? [])]).toEqual([
    'present',
    'needs_revision',
    'satisfied',
  ])
  expect(steps.filter(({ change }) => change?.kind === 'memory')).toHaveLength(1)
})

test('the example that it names is a transcript with prompts and replies', async () => {
  const { turns } = await client.transcript(demo.example)
  expect(turns[0].prompt.text.length).toBeGreaterThan(20)
  expect(turns.flatMap(({ steps }) => steps).some(({ response }) => response?.text)).toBe(true)
})

test('it has reviewed and waiting sessions, which the supervision command shows', async () => {
  const env = { AUDIT_QUERY_URL: demo.queryUrl, AUDIT_TOKEN: demo.adminToken }
  const run = async (...args) => (await runCommand(['supervision', ...args], env)).stdout
  const file = join(scratchDirectory(), 'report.html')
  const [queue, report] = await Promise.all([
    run('queue'),
    run('report', '--time-zone', 'Asia/Tokyo'),
    run('report', '-o', file),
  ])
  expect(queue).toContain('Has a finding')
  expect(report).toMatch(/Made on .* GMT\+9.*First reviewer \(generated\) \(API key\) +[1-9]/s)
  expect(readFileSync(file, 'utf8')).toContain('<td>Second reviewer (generated) (API key)</td>')
})
