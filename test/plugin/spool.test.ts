import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { deliverOldest } from '../../cli/plugin/scripts/deliver.ts'
import { stamp } from '../../cli/plugin/scripts/envelope.ts'
import { postEvents } from '../../cli/plugin/scripts/post.ts'
import { SPOOL_LIMITS, Spool } from '../../cli/plugin/scripts/spool.ts'
import { hookRecords } from '../../collector/hooks/records.ts'
import { describeRecord } from '../../core/sources/sources.ts'
import { mergedFacts } from '../../query/records/step-groups.ts'
import { linesOf, startHookReceiver } from '../support/plugin.ts'
import { scratchDirectory } from '../support/scratch.ts'

const NOW = Date.UTC(2026, 0, 1)

function spoolOf(events, limits = {}) {
  const state = scratchDirectory()
  const folder = join(state, 'spool')
  mkdirSync(folder)
  const spool = new Spool(state, { ...SPOOL_LIMITS, ...limits })
  for (const [n, event] of events.entries())
    spool.add(stamp({ hook_event_name: 'Stop', session_id: 'a', ...event }, `e${n}`, NOW + n))
  const kept = () => spool.entries().map((entry) => spool.read(entry).event)
  return { spool, folder, kept }
}

test('a full spool keeps the oldest events, and one notice for each session, up to a limit', () => {
  const events = ['a', 'a', 'a', 'a', '../b', 'c'].map((session_id) => ({ session_id }))
  expect(spoolOf(events, { events: 2, notices: 2 }).kept()).toMatchObject([
    { hook_event_name: 'Stop' },
    { hook_event_name: 'Stop' },
    { hook_event_name: 'EventsLost', session_id: 'a', reason: 'spool_full' },
    { hook_event_name: 'EventsLost', session_id: '../b' },
  ])
})

test('the limits in bytes hold for one event and for all', () => {
  const events = [2000, 700, 700].map((length) => ({ text: 'x'.repeat(length) }))
  const kept = spoolOf(events, { eventBytes: 1000, bytes: 1500 }).kept()
  expect(kept.map(({ reason }) => reason)).toEqual(['too_large', undefined, 'spool_full'])
})

test('a refused event or a damaged file holds up no other', async () => {
  const { spool, folder } = spoolOf([{}, { text: 'poison' }, {}, {}])
  writeFileSync(join(folder, `${NOW}.damaged.9.json`), '')
  const accepted = []
  const post = async (body) => (body.includes('poison') ? 'refused' : accepted.push(...linesOf(body)) && 'accepted')
  while (spool.entries().length > 0) await deliverOldest(spool, post)
  expect(accepted.map(({ id }) => id)).toEqual(['e0', 'e1-lost', 'e2', 'e3'])
})

/** Runs several rounds of delivery, and gives the lines that were accepted. */
async function deliverAll(spool, isRefused) {
  const accepted = []
  const post = async (body) => (isRefused(body) ? 'refused' : accepted.push(...linesOf(body)) && 'accepted')
  for (let round = 0; round < 5; round++) await deliverOldest(spool, post)
  return accepted
}

test('a proxy that refuses every request costs no event', async () => {
  const { spool } = spoolOf([{}, {}, {}])
  await deliverAll(spool, () => true)
  expect((await deliverAll(spool, () => false)).map(({ id }) => id)).toEqual(['e0', 'e1', 'e2'])
})

test('an event is not lost if the refusals end just after its own', async () => {
  let requests = 0
  const accepted = await deliverAll(spoolOf([{}]).spool, () => requests++ === 0)
  expect(accepted.map(({ id }) => id)).toContain('e0')
})

test('an event without a session, or a file that cannot be read, holds up no other', async () => {
  const { spool, folder } = spoolOf([{ session_id: undefined }, {}])
  mkdirSync(join(folder, `${NOW}.unreadable.9.json`))
  const accepted = await deliverAll(spool, (body) => linesOf(body).some(({ event }) => !event.session_id))
  expect(accepted.map(({ id }) => id)).toEqual(['e1'])
  expect([spool.entries(), readdirSync(folder)]).toEqual([[], [`${NOW}.unreadable.9.json`]])
})

test.each([
  ['too large', { eventBytes: 1000 }],
  ['beyond the room that is left', { bytes: 1500 }],
  ['refused', {}],
])('a call whose result is %s does not pass for one that never ran', async (_how, limits) => {
  const call = { tool_name: 'Edit', tool_use_id: 't' }
  const events = [
    { hook_event_name: 'PreToolUse', ...call },
    { hook_event_name: 'PostToolUse', ...call, tool_response: { originalFile: 'x'.repeat(2000) } },
    { hook_event_name: 'PostToolBatch', tool_calls: [{ ...call, tool_response: 'Updated.' }] },
  ]
  const accepted = await deliverAll(spoolOf(events, limits).spool, (body) => body.includes('xxx'))
  const steps = accepted
    .flatMap((line) => [...hookRecords(Buffer.from(JSON.stringify(line)), NOW)])
    .map((record) => ({ description: describeRecord(record, {}, NOW) }))
  const ofType = (type) => steps.filter(({ description }) => description.facts.type === type)
  expect(mergedFacts(ofType('tool_call'))).toMatchObject({ success: true, approval: null })
  expect(ofType('other').map(({ description }) => description.facts.name)).toEqual(['EventsLost'])
})

test.each([
  ['a failure', { hook_event_name: 'PostToolUseFailure', is_interrupt: true }, [{ is_interrupt: true }]],
  ["CodeBuddy's result", { hook_event_name: 'PostToolUse', client: 'CLI' }, []],
])('%s that is too large does not pass for a success', (_what, event, outlines) => {
  const [, ...others] = spoolOf([{ ...event, error: 'x'.repeat(2000) }], { eventBytes: 1000 }).kept()
  expect(others).toEqual(outlines.map((more) => ({ hook_event_name: event.hook_event_name, session_id: 'a', ...more })))
})

test('a notice of loss waits out a proxy that refuses every request', async () => {
  const { spool } = spoolOf([{}], { eventBytes: 1 })
  await deliverAll(spool, () => true)
  expect(await deliverAll(spool, () => false)).toMatchObject([{ event: { reason: 'too_large' } }])
})

test('a file that a killed hook left is removed once it is old', () => {
  const { spool, folder } = spoolOf([])
  writeFileSync(join(folder, 'x.json.1.partial'), '')
  spool.removeAbandoned(Date.now())
  expect(readdirSync(folder)).toHaveLength(1)
  spool.removeAbandoned(Date.now() + 2 * 3600_000)
  expect(readdirSync(folder)).toEqual([])
})

test.each([
  [[200], 'accepted'],
  [[200, '<p>Sign in</p>'], 'failed'],
  [[400], 'refused'],
  [[403], 'refused'],
  [[408], 'refused'],
  [[413], 'refused'],
  [[401], 'failed'],
  [[404], 'failed'],
  [[429], 'failed'],
])('the answer %j counts as %s', async (answer, outcome) => {
  const receiver = await startHookReceiver()
  onTestFinished(receiver.close)
  receiver.answer = () => answer
  expect(await postEvents({ collectorUrl: receiver.url }, scratchDirectory(), '{}\n')).toBe(outcome)
})
