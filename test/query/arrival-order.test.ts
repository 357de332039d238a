import fc from 'fast-check'
import { expect, test } from 'vitest'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const service = useService()

/** The same session each time, but for its ids. */
function scenario() {
  const session = officeSession()
  const [one, two, three] = [session.turn(), session.turn(), session.turn()]
  const none = { 'session.id': undefined }
  const call = { model: 'm', request_id: 'r1', input_tokens: 3, output_tokens: 4 }
  const exports = [
    session.upload({ 'file.upload.filename': 'a.pdf' }, { at: 0 }),
    one.query({ 'user.message': 'one', 'user.email': 'a@demo.example' }, { at: 5, until: 20 }),
    one.stream({ ...call, ...none }, { at: 6, until: 8 }),
    one.tool({ ...none, tool_name: 'read', 'tool.id': 't1', 'tool.output': 'x' }, { at: 9 }),
    session.log('api_request', { ...call, duration_ms: 2000 }, { at: 8 }),
    session.log('assistant_response', { model: 'm', request_id: 'r1', response: 'reply' }, { at: 8 }),
    session.log(
      'tool_result',
      { tool_name: 'read', 'tool.id': 't1', 'tool.accept_decision': 'manual' },
      { at: 10, traceId: one.id },
    ),
    session.log('user_prompt', { 'user.message': 'one', duration_ms: 15000 }, { at: 20 }),
    two.stream({ model: 'n', input_tokens: 100, 'error.name': 'Aborted' }, { at: 31 }),
    two.compaction(
      { 'compaction.success': true, 'user.email': 'A@demo.example', 'user.account_uuid': 'u' },
      { at: 33 },
    ),
    three.query({ 'user.message': 'three' }, { at: 100, until: 110 }),
    three.tool({ tool_name: 'write', 'tool.success': false }, { at: 101 }),
    session.upload({ 'file.upload.filename': 'b.pdf' }, { at: 200 }),
  ]
  return { id: session.id, exports }
}

async function outcome(batches) {
  const { id, exports } = scenario()
  for (const batch of batches) await service.send(batch.map((index) => exports[index]))
  const listed = (await service.all('/api/v1/sessions')).find((session) => session.session_id === id)
  const events = (await service.recordEvents()).slice(-exports.length)
  const result = {
    transcript: await service.transcript(id),
    listed: { ...listed, last_received_at: null },
    types: events.map((event) => event.type).sort(),
  }
  return JSON.parse(JSON.stringify(result).replace(/"[0-9a-f-]{16,36}"/g, '"id"'))
}

test('a session reads the same for any arrival order, batching and number of resends', async () => {
  const all = scenario().exports.map((_, index) => index)
  const expected = await outcome([all])
  expect(expected.transcript.turns.map((turn) => turn.steps.length)).toEqual([3, 2, 1, 1])
  expect(expected.listed).toMatchObject({ usage: expected.transcript.usage, prompts: 2, model_calls: 2, tool_calls: 2 })

  const arrivals = fc
    .array(fc.constantFrom(...all), { maxLength: 10 })
    .chain((resent) => fc.shuffledSubarray([...all, ...resent], { minLength: all.length + resent.length }))
  await fc.assert(
    fc.asyncProperty(arrivals, fc.nat(12), fc.nat(12), async (order, first, second) => {
      const batches = [order.slice(0, first), order.slice(first, first + second), order.slice(first + second)]
      expect(await outcome(batches)).toEqual(expected)
    }),
    { seed: 1, numRuns: 8, endOnFailure: true },
  )
})
