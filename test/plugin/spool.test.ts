import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { deliverOldest } from '../../cli/plugin/scripts/deliver.ts'
import { stamp } from '../../cli/plugin/scripts/envelope.ts'
import { postEvents } from '../../cli/plugin/scripts/post.ts'
import { SPOOL_LIMITS, Spool } from '../../cli/plugin/scripts/spool.ts'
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
  expect(accepted.map(({ id }) => id)).toEqual(['e0', 'e2', 'e3', 'e1-lost'])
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
