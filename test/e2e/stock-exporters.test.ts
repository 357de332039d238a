import { OTLPLogExporter as JsonLogExporter } from '@opentelemetry/exporter-logs-otlp-http'
import { OTLPLogExporter as ProtobufLogExporter } from '@opentelemetry/exporter-logs-otlp-proto'
import { OTLPTraceExporter as JsonTraceExporter } from '@opentelemetry/exporter-trace-otlp-http'
import { OTLPTraceExporter as ProtobufTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto'
import { resourceFromAttributes } from '@opentelemetry/resources'
import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs'
import { SimpleSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace'
import { describe, expect, test, vi } from 'vitest'
import { AUTHORIZED, testCollector } from '../support/collector.ts'

const SUCCESS = 0
const resource = resourceFromAttributes({ 'service.name': 'stock' })
const attributes = { text: 'naïve 😀', count: 1234, share: 0.5, done: true, list: ['a', 'b'] }
const common = { attributes, resource: { attributes: { 'service.name': 'stock' } }, scope: { name: 'scope' } }

/** A stock exporter, and what it makes of the collector's replies. */
async function connect(Exporter, signal, compression) {
  const collector = await testCollector()
  const stock = new Exporter({ url: `${await collector.listen()}/v1/${signal}`, headers: AUTHORIZED, compression })
  const results = []
  const send = stock.export.bind(stock)
  vi.spyOn(stock, 'export').mockImplementation((items, done) =>
    send(items, (result) => {
      results.push(result)
      done(result)
    }),
  )
  return { collector, exporter: stock, results }
}

describe.each([
  ['JSON', 'none', JsonTraceExporter, JsonLogExporter],
  ['JSON', 'gzip', JsonTraceExporter, JsonLogExporter],
  ['protobuf', 'none', ProtobufTraceExporter, ProtobufLogExporter],
  ['protobuf', 'gzip', ProtobufTraceExporter, ProtobufLogExporter],
])('in %s with compression %s', (_encoding, compression, TraceExporter, LogExporter) => {
  test('the trace exporter delivers a span', async () => {
    const { collector, exporter, results } = await connect(TraceExporter, 'traces', compression)
    const provider = new TracerProvider({ resource, spanProcessors: [new SimpleSpanProcessor({ exporter })] })
    const span = provider.getTracer('scope').startSpan('step', { attributes, startTime: [1_793_872_800, 1] })
    span.addEvent('event').setStatus({ code: 2, message: 'failed' }).end()
    await provider.shutdown()

    await expect.poll(() => results).toEqual([{ code: SUCCESS }])
    expect(await collector.takeRecords()).toMatchObject([
      {
        ...common,
        name: 'step',
        trace_id: span.spanContext().traceId,
        span_id: span.spanContext().spanId,
        time: '1793872800000000001',
        status_code: 2,
        status_message: 'failed',
        events: [{ name: 'event' }],
      },
    ])
  })

  test('the log exporter delivers a record', async () => {
    const { collector, exporter, results } = await connect(LogExporter, 'logs', compression)
    const provider = new LoggerProvider({ resource, processors: [new SimpleLogRecordProcessor({ exporter })] })
    provider.getLogger('scope').emit({ eventName: 'event', body: 'hello', severityNumber: 9, attributes })

    await expect.poll(() => results).toEqual([{ code: SUCCESS }])
    await provider.shutdown()
    expect(await collector.takeRecords()).toMatchObject([
      { ...common, name: 'event', body: 'hello', severity_number: 9 },
    ])
  })
})
