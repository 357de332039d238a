import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { errorCode } from '../../core/errors.ts'
import { JournalError } from '../../core/journal/journal.ts'
import type { Logger } from '../../core/log.ts'
import type { CollectorMetrics } from '../metrics.ts'
import { encodingOf, JSON_ENCODING } from '../otlp/encodings.ts'
import { Refusal } from '../refusal.ts'

export type ErrorReply = (error: unknown, request: FastifyRequest, reply: FastifyReply) => void

/**
 * The delay is short because the add-in gives up after 10 s. It is not 0, because the add-in would then use up all its
 * retries at once.
 */
const RETRY_AFTER_SECONDS = '2'

/** Answers any error with a google.rpc.Status message in the request's own encoding. */
export function errorReply(metrics: CollectorMetrics, log: Logger): ErrorReply {
  function asRefusal(err: unknown): Refusal {
    if (err instanceof Refusal) return err
    if (err instanceof JournalError) return new Refusal(err.reason, err.message)
    if (errorCode(err) === 'FST_ERR_BAD_URL') return new Refusal('malformed', 'The URL is not valid.')
    log.error({ err }, 'a request to the collector failed')
    return new Refusal('internal', 'The collector failed; try again.')
  }

  return (error, request, reply) => {
    const { reason, status, message } = asRefusal(error)
    metrics.requestRejected(reason)
    if (status === 503 || status === 429) reply.header('retry-after', RETRY_AFTER_SECONDS)
    if (status === 401) reply.header('www-authenticate', 'Bearer')
    if (status === 408) reply.header('connection', 'close')
    const encoding = encodingOf(request.headers['content-type']) ?? JSON_ENCODING
    reply.code(status).header('content-type', encoding.mediaType).send(encoding.status(message))
  }
}

export function refuseUnknownRoutes(app: FastifyInstance): void {
  app.setNotFoundHandler((request, reply) => {
    const [url = ''] = request.url.split('?', 1)
    const allowed = ['GET', 'POST'].filter((method) => app.findRoute({ method, url }))
    if (allowed.length === 0) throw new Refusal('not_found', 'No such route; OTLP goes to /v1/traces and /v1/logs.')
    reply.header('allow', [...allowed, 'OPTIONS'].join(', '))
    throw new Refusal('method_not_allowed', `This route takes ${allowed.join(' or ')}.`)
  })
}
