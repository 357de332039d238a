import type { HrTime } from '@opentelemetry/api'
import { JsonLogsSerializer, ProtobufLogsSerializer } from '@opentelemetry/otlp-transformer'
import type { SinkConfigOf } from '../../../core/settings/sinks-config.ts'
import { VERSION } from '../../../core/version.ts'
import { commonFieldsOf, outcomeWord } from '../../feed/formats/common-fields.ts'
import { lineOf } from '../../feed/formats/formats.ts'
import { faultOf, type Post } from '../http.ts'
import type { EncodedEvent, Sink } from '../sink.ts'

type SdkLog = Parameters<typeof JsonLogsSerializer.serializeRequest>[0][number]

const SEVERITIES = { info: 9, low: 10, medium: 13, high: 17, critical: 20 }
const LAST_TIME = Date.UTC(2500, 0)
const ORIGIN = {
  resource: { attributes: { 'service.name': 'agent-audit', 'service.version': VERSION } },
  instrumentationScope: { name: 'agent-audit' },
}

function hrTime(time: string): HrTime {
  // A sender's clock can give a year too late to fit in 64 bits of nanoseconds.
  const milliseconds = Math.min(Date.parse(time), LAST_TIME)
  return [Math.floor(milliseconds / 1000), (milliseconds % 1000) * 1e6]
}

/** The serializer reads only these fields of the SDK's type. */
function logRecord({ event, text }: EncodedEvent): SdkLog {
  const common = commonFieldsOf(event)
  const attributes = Object.entries({
    'log.record.uid': event.id,
    'session.id': event.session_id,
    'user.id': common.user?.id,
    'user.email': common.user?.email,
    'client.address': common.address,
    'gen_ai.tool.name': common.tool,
    'gen_ai.request.model': common.model,
    'audit.sequence': event.sequence,
    'audit.attribution_level': event.attribution.level,
    'audit.approval': common.approval,
    'audit.outcome': outcomeWord(common),
    'audit.mcp_server': common.mcpServer,
    'audit.resource.kind': common.change?.kind,
    'audit.resource.id': common.change?.resource_id,
    'audit.resource.action': common.change?.action,
    'audit.changed_by.type': common.change?.changed_by?.type,
    'audit.changed_by.id': common.change?.changed_by?.id,
  })
  return {
    ...ORIGIN,
    hrTime: hrTime(event.time),
    hrTimeObserved: hrTime(event.received_at),
    eventName: `agent_audit.${event.type}`,
    severityNumber: SEVERITIES[common.severity],
    body: text,
    attributes: Object.fromEntries(attributes.filter(([, value]) => value !== null && value !== undefined)),
    droppedAttributesCount: 0,
  } as unknown as SdkLog
}

/** OTLP/HTTP logs, for Datadog, Grafana or any collector. */
export function otlpSink(config: SinkConfigOf<'otlp'>, post: Post): Sink {
  const url = `${config.url.replace(/\/v1\/logs$/, '')}/v1/logs`
  const isJson = config.encoding === 'json'
  const serializer = isJson ? JsonLogsSerializer : ProtobufLogsSerializer
  const headers = { ...config.headers, 'content-type': isJson ? 'application/json' : 'application/x-protobuf' }

  /**
   * How many records a 2xx reply rejects, or undefined if the reply is not from an OTLP receiver. Not every receiver
   * follows the protocol, so an unreadable reply means that all were accepted.
   */
  function rejectedIn(body: Buffer): number | undefined {
    const start = body.toString('latin1', 0, 1)
    try {
      const reply = (start === '{' ? JsonLogsSerializer : ProtobufLogsSerializer).deserializeResponse(body)
      return start === '<' ? undefined : Number(reply.partialSuccess?.rejectedLogRecords ?? 0)
    } catch {
      // An HTML page comes from a proxy or a login form, so it confirms nothing.
      return start === '<' ? undefined : 0
    }
  }

  return {
    rejectsWholePayloads: true,
    sizeOf: (item) => serializer.serializeRequest([logRecord(item)])?.length ?? 0,
    encode: (event) => lineOf(event, config.format),
    async deliver(items, signal) {
      const answer = await post(url, headers, serializer.serializeRequest(items.map(logRecord)) ?? '', signal)
      const isTaken = answer.status >= 200 && answer.status < 300
      const rejected = answer.status === 400 ? items.length : isTaken ? rejectedIn(answer.body) : undefined
      if (rejected === undefined) throw faultOf(answer)
      // OTLP forbids retrying rejected records automatically and does not say which they were, so the whole payload is
      // set aside.
      const reason = `The receiver rejected ${rejected} of the ${items.length} events sent with this one.`
      return { refused: rejected > 0 ? items.map((item) => [item, reason]) : [], tookSome: rejected < items.length }
    },
  }
}
