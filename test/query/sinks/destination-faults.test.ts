import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { createLogger } from '../../../core/log.ts'
import { sinksConfig } from '../../../core/settings/sinks-config.ts'
import { replaceState } from '../../../core/store/state.ts'
import { openStore } from '../../../core/store/store.ts'
import { NO_PROGRESS } from '../../../query/ledger/progress.ts'
import { appendToLedger } from '../../../query/sequencer/append.ts'
import { createSink } from '../../../query/sinks/kinds.ts'
import { SinkRunner } from '../../../query/sinks/runner.ts'
import { readSinkStatus } from '../../../query/sinks/status.ts'
import { testEvent } from '../../../query/sinks/test-event.ts'
import { RECEIVER_KINDS, startReceiver } from '../../support/receivers.ts'
import { scratchDirectory } from '../../support/scratch.ts'

let store = null
const REFUSING = RECEIVER_KINDS.filter((kind) => kind !== 'syslog')
const events = Array.from({ length: 12 }, (_, index) => ({ ...testEvent(null, Date.now()), sequence: index + 1 }))
const ids = events.map(({ id }) => id)

beforeAll(async () => {
  store = await openStore({ dataDir: scratchDirectory() })
  const entries = events.map((event) => ({ event, position: event.sequence, recordHash: '' }))
  await appendToLedger(store.sequencer, 's', entries)
  await replaceState(store.writes, 'ledger', 'progress', { ...NO_PROGRESS, sequence: events.length })
})
afterAll(() => store.close())

/** A sink whose passes the test makes itself, so that it need not wait out a pause. */
async function sinkTo(kind, name = kind) {
  const receiver = await startReceiver(kind)
  onTestFinished(receiver.close)
  const [config] = sinksConfig.parse([{ ...receiver.sink, name, timeout_seconds: 10 }])
  const parts = { database: store.writes, record: async () => {}, log: createLogger('silent'), clock: Date.now }
  const runner = new SinkRunner(config, createSink(config, { directory: '.' }), parts)
  async function pass() {
    await runner.pass(new AbortController().signal)
    return readSinkStatus(store.reads, config, Date.now())
  }
  return { receiver, pass }
}

test('a receiver that refuses everything pauses its sink, and gets every event once it is mended', async () => {
  for (const kind of REFUSING) {
    const { receiver, pass } = await sinkTo(kind)
    receiver.dislikes = () => true
    const paused = {
      name: kind,
      state: 'paused',
      refused: 0,
      sequence: 0,
      error: expect.stringContaining('test event'),
    }
    expect(await pass()).toMatchObject(paused)
    const { requests } = receiver
    expect(await pass()).toMatchObject(paused)
    expect(receiver.requests).toBe(requests + 1)
    receiver.dislikes = () => false
    expect(await pass()).toMatchObject({ name: kind, state: 'running', refused: 0, lag_events: 0 })
    expect([...receiver.taken.keys()]).toEqual(expect.arrayContaining(ids))
  }
})

test('a run of bad events is set aside, and cannot pause a sink whose receiver works', async () => {
  for (const kind of REFUSING.filter((kind) => kind !== 'splunk-ack')) {
    const { receiver, pass } = await sinkTo(kind, `${kind}-working`)
    receiver.disliked = new Set(ids)
    expect(await pass()).toMatchObject({
      type: receiver.sink.type,
      state: 'running',
      refused: ids.length,
      lag_events: 0,
    })
  }
})

test("Elasticsearch's 400 for a closed or unusable index pauses the sink, and names the error", async () => {
  for (const type of ['index_closed_exception', 'validation_exception', 'illegal_argument_exception']) {
    const { receiver, pass } = await sinkTo('elasticsearch', type)
    receiver.indexError = type
    expect(await pass()).toMatchObject({ state: 'paused', refused: 0, error: expect.stringContaining(type) })
    receiver.indexError = null
    expect(await pass()).toMatchObject({ state: 'running', refused: 0, lag_events: 0 })
    expect([...receiver.taken.keys()]).toEqual(expect.arrayContaining(ids))
  }
})
