import { Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { erasePerson, type PersonErasureRequest } from '../../governance/person-erasure.ts'
import type { PersonErasure } from '../../governance/person-erasure-report.ts'
import { type ApiParts, recordAccess, recordChange } from '../api.ts'

/** The part of `POST /api/v1/redactions` that takes a user. */
export async function answerPersonErasure(
  { store, record, log }: ApiParts,
  request: FastifyRequest,
  reply: FastifyReply,
  asked: PersonErasureRequest,
): Promise<PersonErasure | Readable> {
  const { user, reason, isDryRun } = asked
  await (isDryRun
    ? recordAccess(record, request, { action: 'preview_user_erasure', withContent: false, details: { user } })
    : recordChange(record, request, { action: 'erase_user', details: { user, reason } }))
  const steps = erasePerson(store.reads, record, asked)
  reply.code(isDryRun ? 200 : 201)
  if (!request.headers.accept?.includes('ndjson')) {
    for (let step = await steps.next(); ; step = await steps.next()) if (step.done) return step.value
  }
  async function* lines(): AsyncGenerator<string> {
    let step = await steps.next()
    for (; !step.done; step = await steps.next()) yield `${JSON.stringify({ progress: step.value })}\n`
    yield `${JSON.stringify(step.value)}\n`
  }
  // Compression would buffer the progress lines instead of sending each at once.
  request.headers['x-no-compression'] = 'true'
  reply.type('application/x-ndjson')
  return Readable.from(lines()).on('error', (error) => {
    if (reply.raw.headersSent) log.error({ err: error }, "A person's erasure was interrupted")
  })
}
