import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Intake } from '../intake.ts'
import type { CollectorMetrics } from '../metrics.ts'
import { Refusal } from '../refusal.ts'
import { type Encoding, encodingOf } from './encodings.ts'
import { decodeRecords } from './export-request.ts'
import { LOGS, TRACES } from './signals.ts'

function requireEncoding(request: FastifyRequest): Encoding {
  const encoding = encodingOf(request.headers['content-type'])
  if (!encoding) throw new Refusal('unsupported_media_type', 'Send application/json or application/x-protobuf.')
  return encoding
}

export function addOtlpRoutes(app: FastifyInstance, intake: Intake, metrics: CollectorMetrics): void {
  for (const signal of [TRACES, LOGS]) {
    app.post(`/v1/${signal.name}`, async (request, reply) => {
      const stamp = intake.admit(request)
      const encoding = requireEncoding(request)
      const rejections = await intake.receive(signal.name, request, stamp, (body) =>
        decodeRecords(encoding.parse(body, signal), signal),
      )
      reply.header('content-type', encoding.mediaType)
      if (rejections.length === 0) return encoding.success
      const reasons = [...new Set(rejections)].map(({ message }) => message).join('; ')
      return encoding.partialSuccess(signal, rejections.length, `Rejected because ${reasons}.`)
    })
  }

  // A sender that exports metrics to the same address would otherwise report an error at every interval.
  app.post('/v1/metrics', async (request, reply) => {
    intake.admit(request)
    const encoding = requireEncoding(request)
    await intake.discard(request)
    metrics.metricsRequestAcknowledged()
    reply.header('content-type', encoding.mediaType)
    return encoding.success
  })
}
