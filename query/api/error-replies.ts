import { STATUS_CODES } from 'node:http'
import type { FastifyError, FastifyReply } from 'fastify'
import { hasZodFastifySchemaValidationErrors } from 'fastify-type-provider-zod'
import { z } from 'zod'
import { JournalError } from '../../core/journal/journal.ts'
import type { Logger } from '../../core/log.ts'
import { isOutOfMemory, StoreError } from '../../core/store/database.ts'
import { BrokenLedgerError } from '../evidence/stored-tree.ts'
import { GapError } from '../feed/feed.ts'
import { Problem } from '../problem.ts'
import { isTooLarge } from '../records/content.ts'

export const problemSchema = z
  .object({ type: z.string(), title: z.string(), status: z.number(), detail: z.string() })
  .meta({ id: 'Problem' })

/** The one place where errors become RFC 9457 replies. */
export function sendProblem(reply: FastifyReply, error: unknown, log: Logger): FastifyReply {
  const { status, message } = asProblem(error)
  const route = reply.request.routeOptions.url
  // A Problem of ours is a deliberate answer, such as "still starting", and its sentence is the cause.
  if (status >= 500 && error instanceof Problem) log.warn({ route }, message)
  else if (status >= 500) log.error({ err: error, route }, 'A request failed')
  if (status === 401) reply.header('www-authenticate', 'Bearer')
  if (status === 503) reply.header('retry-after', '2')
  const body = { type: 'about:blank', title: STATUS_CODES[status], status, detail: message }
  return reply.code(status).type('application/problem+json').send(JSON.stringify(body))
}

function asProblem(error: unknown): Problem {
  if (error instanceof Problem) return error
  if (error instanceof GapError || error instanceof JournalError) return new Problem(503, error.message)
  if (error instanceof BrokenLedgerError) return new Problem(409, error.message)
  if (isTooLarge(error)) return new Problem(413, 'The answer would be too large to hold in memory.')
  if (isOutOfMemory(error))
    return new Problem(503, 'This needs more memory than one request may have; narrow the period or the filter.')
  if (error instanceof StoreError) return new Problem(503, `${error.message} Try again shortly.`)
  if (hasZodFastifySchemaValidationErrors(error)) {
    const faults = error.validation.map(({ instancePath, message }) =>
      instancePath.length > 1 ? `${instancePath.slice(1).replaceAll('/', '.')}: ${message}` : message,
    )
    return new Problem(400, `${faults.join('; ')}.`)
  }
  const { statusCode = 500, message } = error as FastifyError
  return statusCode < 500
    ? new Problem(statusCode, message)
    : new Problem(500, 'The service failed; its log has the cause.')
}
