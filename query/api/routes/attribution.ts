import { z } from 'zod'
import { rfc3339 } from '../../../core/clock.ts'
import { attributionSchema } from '../../../core/model/attribution.ts'
import { randomHex } from '../../../core/random.ts'
import { ASSIGN_ACTION } from '../../identity/case-file.ts'
import { isKnown, readSpellings, typedUser } from '../../identity/directory.ts'
import { REVOKE_ACTION, revocationDetails } from '../../identity/revocations.ts'
import { Problem } from '../../problem.ts'
import { type Api, type ApiParts, recordChange, requireSummary } from '../api.ts'
import { idParameter, reasonParameter as reason, timeParameter, typedText } from '../parameters.ts'

const user = typedText(256).describe('An id or an email address')

const revocationBody = z
  .strictObject({
    user: user.optional(),
    everyone: z.literal(true).optional(),
    since: timeParameter.optional().describe('Backdates the revocation to records received from this time on'),
    reason,
  })
  .refine(({ user, everyone }) => Boolean(user) !== Boolean(everyone), 'Give either user or everyone')

export function attributionRoutes(app: Api, parts: ApiParts): void {
  const { store, record, clock } = parts

  app.post(
    '/api/v1/sessions/:id/assignments',
    {
      config: { scope: 'review' },
      schema: {
        summary: 'Assign a session to a user; returns the new attribution',
        params: idParameter,
        body: z.strictObject({ user, reason }),
        response: { 201: attributionSchema },
      },
    },
    async (request, reply) => {
      const sessionId = request.params.id
      if ((await requireSummary(parts, sessionId)).attribution.level === 'verified') {
        throw new Problem(409, "The session's user is verified, which an assignment cannot overrule.")
      }
      const { id, email } = typedUser(request.body.user)
      const details = { user_id: id, user_email: email, reason: request.body.reason }
      await recordChange(record, request, { action: ASSIGN_ACTION, sessionId, details })
      return reply.code(201).send((await requireSummary(parts, sessionId)).attribution)
    },
  )

  app.post(
    '/api/v1/token-revocations',
    {
      config: { scope: 'admin' },
      schema: {
        summary: 'Revoke the ingest tokens issued so far; their records are still kept, but not as verified',
        body: revocationBody,
        response: { 201: z.object({ id: z.string(), since: z.string() }) },
      },
    },
    async (request, reply) => {
      const { user, reason } = request.body
      const [id, revoked_at] = [randomHex(), clock()]
      const since = Math.min(request.body.since ?? revoked_at, revoked_at)
      const user_keys = user ? await readSpellings(store.reads, user) : null
      if (user && !(await isKnown(store.reads, user))) throw new Problem(404, 'No token has been issued to this user.')
      const details = { ...revocationDetails({ id, user_keys, revoked_at, since }), user: user ?? null, reason }
      await recordChange(record, request, { action: REVOKE_ACTION, details, isTheChange: true })
      return reply.code(201).send({ id, since: rfc3339(since) })
    },
  )
}
