import type { FastifyInstance } from 'fastify'
import type { Intake } from '../intake.ts'
import { Refusal } from '../refusal.ts'
import { hookRecords } from './records.ts'

export function addHooksRoute(app: FastifyInstance, intake: Intake): void {
  app.post('/v1/hooks', async (request, reply) => {
    const rejections = await intake.receive('hooks', request, intake.admit(request), hookRecords)
    if (rejections.length > 0) {
      const reasons = [...new Set(rejections)].map(({ message }) => message).join('; ')
      throw new Refusal('malformed', `${rejections.length} rejected, because ${reasons}. Any others were stored.`)
    }
    // The agent would read a body as a decision about its work.
    return reply.send()
  })
}
