import { randomUUID } from 'node:crypto'
import { OTLPLogExporter as JsonExporter } from '@opentelemetry/exporter-logs-otlp-http'
import { OTLPLogExporter as ProtobufExporter } from '@opentelemetry/exporter-logs-otlp-proto'
import { resourceFromAttributes } from '@opentelemetry/resources'
import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs'
import { expect, test } from 'vitest'
import { Random } from '../../cli/demo/random.ts'
import { log, nanos, newSpanId, newTraceId, span } from '../support/otlp.ts'
import { useService } from '../support/service.ts'
import { INGEST_TOKEN } from '../support/service-client.ts'

const service = useService()
const timeAt = (seconds) => new Date(Number(nanos(seconds).slice(0, -6)))

/** Emits every event once through each stock exporter, in another order each time. */
async function emitTwice(product, common, events, resource = {}) {
  const id = randomUUID()
  const random = new Random(events.length)
  for (const Exporter of [JsonExporter, ProtobufExporter]) {
    const exporter = new Exporter({
      url: `${service.collectorUrl}/v1/logs`,
      headers: { authorization: `Bearer ${INGEST_TOKEN}` },
    })
    const provider = new LoggerProvider({
      resource: resourceFromAttributes({ 'service.name': product, ...resource }),
      processors: [new SimpleLogRecordProcessor({ exporter })],
    })
    const shuffled = events.map((event) => [random.fraction(), event]).sort(([a], [b]) => a - b)
    for (const [, [at, name, attributes]] of shuffled) {
      // After a resume, the sequence starts again.
      const stamp = { 'event.name': name, 'event.timestamp': timeAt(at).toISOString(), 'event.sequence': at % 100 }
      const record = {
        body: `claude_code.${name}`,
        timestamp: timeAt(at),
        attributes: { 'session.id': id, ...common, ...stamp, ...attributes },
      }
      provider.getLogger('com.anthropic.claude_code.events').emit(record)
      await provider.forceFlush()
    }
    await provider.shutdown()
  }
  await service.settle()
  const [listing] = (await service.all('/api/v1/sessions')).filter(({ session_id }) => session_id === id)
  return { listing, transcript: await service.transcript(id) }
}

const inTurn = (id, events) => events.map(([at, name, attributes]) => [at, name, { 'prompt.id': id, ...attributes }])
const NOT_SENT = { text: null, status: 'not_sent' }

test("Claude Code's events give its transcript", async () => {
  const bash = { tool_name: 'Bash', tool_use_id: 'toolu_1' }
  const { transcript, listing } = await emitTwice(
    'claude-code',
    { 'user.email': 'dev@demo.example', 'user.id': 'a-device' },
    [
      [0, 'auth', {}],
      ...inTurn('p1', [
        [1, 'user_prompt', { prompt: 'Fetch the rates', prompt_text: 'Fetch the rates', prompt_length: '15' }],
        [
          4,
          'api_request',
          { model: 'm', request_id: 'r1', input_tokens: '10', output_tokens: 5, cost_usd: '0.25', duration_ms: '2000' },
        ],
        [4, 'assistant_response', { model: 'm', request_id: 'r1', response: 'On it.' }],
        [20, 'tool_decision', { ...bash, decision: 'accept', source: 'user_temporary' }],
        [
          25,
          'tool_result',
          {
            ...bash,
            success: 'true',
            duration_ms: 3000,
            tool_input: '{"command":"curl https://a.example"}',
            tool_parameters: '{"bash_command":"curl"}',
          },
        ],
        [
          30,
          'tool_decision',
          { tool_name: 'Write', tool_use_id: 'toolu_2', decision: 'reject', source: 'user_reject' },
        ],
      ]),
      ...inTurn('p2', [
        [101, 'user_prompt', { prompt: '<REDACTED>', prompt_text: '<REDACTED>' }],
        [104, 'api_error', { model: 'm', status_code: 529, error: 'Overloaded' }],
        [120, 'compaction', { trigger: 'auto', success: 'true', pre_tokens: '900', post_tokens: '100' }],
        [125, 'api_response_body', { body: '<REDACTED>' }],
      ]),
    ],
  )
  expect(transcript).toMatchObject({
    source: 'claude-code',
    attribution: { level: 'asserted', user: { id: null, email: 'dev@demo.example' } },
    usage: { input: 10, output: 5 },
    cost_usd: 0.25,
    turns: [
      {
        id: 'p1',
        complete: true,
        prompt: { text: 'Fetch the rates' },
        steps: [
          { type: 'other', name: 'auth' },
          { type: 'model_call', response: { text: 'On it.' }, cost_usd: 0.25, success: true },
          {
            name: 'Bash',
            approval: 'manual',
            success: true,
            input: { text: expect.stringContaining('a.example') },
            attributes: { tool_parameters: '{"bash_command":"curl"}' },
          },
          { type: 'tool_call', name: 'Write', approval: 'rejected' },
        ],
      },
      {
        prompt: NOT_SENT,
        steps: [
          { success: false, error: { type: 'HTTP 529' }, error_message: { text: 'Overloaded' } },
          { type: 'compaction', tokens_saved: 800 },
          { type: 'other' },
        ],
      },
    ],
  })
  expect(JSON.stringify(transcript)).not.toContain('REDACTED')
  expect(listing).toMatchObject({
    prompts: 2,
    model_calls: 2,
    tool_calls: 2,
    failures: 1,
    conflicts: 0,
    cost_usd: 0.25,
  })
  expect(await service.all(`/api/v1/findings?session_id=${listing.session_id}`)).toMatchObject([
    { rule: 'network_code' },
  ])
})

test("Cowork's decisions join their results by name and order", async () => {
  const decide = (at, source, decision = 'accept') => [at, 'tool_decision', { tool_name: 'Read', decision, source }]
  const result = (at, tool_input, more) => [
    at,
    'tool_result',
    { tool_name: 'Read', success: 'true', tool_input, ...more },
  ]
  const events = [
    [0, 'user_prompt', { prompt: 'Read them' }],
    ...[decide(1, 'user_reject', 'reject'), result(2, 'refused', { success: 'false', decision_type: 'reject' })],
    ...[decide(3, 'config'), decide(4, 'user_permanent'), result(30, 'first'), result(40, 'second')],
    [50, 'api_error', { status_code: 'undefined' }],
  ]
  const { transcript, listing } = await emitTwice('cowork', {}, inTurn('p1', events), {
    'enduser.id': 'Staff@demo.example',
  })
  const calls = transcript.turns[0].steps.filter(({ type }) => type === 'tool_call')
  expect(calls.map(({ approval, input }) => [approval, input.text])).toEqual([
    ['rejected', 'refused'],
    ['auto_accept', 'first'],
    ['manual', 'second'],
  ])
  expect(listing).toMatchObject({
    source: 'cowork',
    tool_calls: 3,
    attribution: { user: { email: 'staff@demo.example' } },
  })
})

test('spans merge with the events of the same step, in a request that mixes products', async () => {
  const [id, traceId, toolSpan] = [randomUUID(), newTraceId(), newSpanId()]
  const resource = { 'service.name': 'claude-code' }
  const common = { 'session.id': id, 'prompt.id': 'p1', 'user.id': 'subject-1', 'identity.source': 'gateway-oidc' }
  const traced = (name, attributes, options) =>
    span(
      `claude_code.${name}`,
      { ...common, ...attributes },
      { resource, traceId, parentSpanId: newSpanId(), ...options },
    )
  const spans = [
    traced('tool.blocked_on_user', { decision: 'accept', source: 'user_temporary' }, { parentSpanId: toolSpan, at: 3 }),
    traced(
      'tool',
      { tool_name: 'Edit', tool_use_id: 't1' },
      { spanId: toolSpan, at: 3, events: [['tool.output', { output: 'Done' }]] },
    ),
    traced('llm_request', { request_id: 'r1', input_tokens: 10, stop_reason: 'tool_use' }, { at: 1 }),
    traced('interaction', { user_prompt: '<REDACTED>' }, { until: 9 }),
    span('agent.query', { 'session.id': 'office' }),
  ]
  const event = (name, attributes, at) => log(name, { ...common, ...attributes }, { resource, at })
  await service.send([
    { resourceSpans: spans.flatMap(({ resourceSpans }) => resourceSpans) },
    event('user_prompt', { prompt: 'Edit it' }, 0),
    event('api_request', { request_id: 'r1', input_tokens: 10, cost_usd_micros: 500 }, 2),
    event('tool_result', { tool_name: 'Edit', tool_use_id: 't1', success: 'true' }, 4),
  ])
  expect(await service.transcript(id)).toMatchObject({
    attribution: { user: { id: 'subject-1' } },
    usage: { input: 10 },
    turns: [
      {
        prompt: { text: 'Edit it' },
        steps: [
          { stop_reason: 'tool_use', cost_usd: 0.0005 },
          { id: toolSpan, approval: 'manual', success: true, output: { text: 'Done' } },
        ],
      },
    ],
  })
  const { sources } = await service.get('/api/v1/overview')
  expect(sources.map(({ name }) => name).sort()).toEqual(['claude-code', 'cowork', 'office-agent'])
})

test("an event's own time counts only if RFC 3339 can write it in UTC", async () => {
  const { transcript } = await emitTwice('claude-code', {}, [
    [7, 'user_prompt', { 'prompt.id': 'p1', 'event.timestamp': '9999-12-31T23:59:59-12:00' }],
  ])
  expect(transcript.started_at).toBe(timeAt(7).toISOString())
})
