import { z } from 'zod'
import { rfc3339 } from '../../../core/clock.ts'
import { randomHex } from '../../../core/random.ts'
import { hasRows } from '../../../core/store/database.ts'
import { requireCase } from '../../cases/repository.ts'
import { readListedSessions } from '../../governance/held.ts'
import { holdSchema, PLACE_HOLD, RELEASE_HOLD, readHolds } from '../../governance/holds.ts'
import { holdsCovering, Protection } from '../../governance/protection.ts'
import { requireResource } from '../../governance/resource-erasure.ts'
import { isKnown, readSpellings } from '../../identity/directory.ts'
import { noSuchSession, Problem } from '../../problem.ts'
import { ofResource } from '../../records/changes.ts'
import { readSummaries } from '../../sessions/repository.ts'
import { type Api, type ApiParts, recordChange } from '../api.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter, reasonParameter, typedText } from '../parameters.ts'

const config = { scope: 'govern' } as const
const holdBody = z
  .strictObject({
    session_id: z.string().min(1).max(256).optional(),
    user: typedText(256).optional(),
    resource_id: typedText(256)
      .optional()
      .describe('A memory or other resource; a store or vault with all that it holds'),
    case_id: typedText(256).optional(),
    reason: reasonParameter,
  })
  .refine(
    ({ session_id, user, resource_id, case_id }) =>
      [session_id, user, resource_id, case_id].filter(Boolean).length === 1,
    'Give one of session_id, user, resource_id and case_id',
  )

const placedHoldSchema = holdSchema.extend({
  warning: z.string().nullable().describe('Set if the hold names a user who has never been seen'),
})
export type PlacedHoldReply = z.infer<typeof placedHoldSchema>

export function holdRoutes(app: Api, { store, record, retention, clock }: ApiParts): void {
  /** A hold on a mistyped id would protect nothing, and look as if it did. */
  async function requireRecords(id: string): Promise<void> {
    const isIt = "session_id = {id:String} OR session_id = '' AND turn_id = {id:String}"
    if (!(await hasRows(store.reads, 'records', isIt, { id }))) throw noSuchSession()
  }

  /** A hold on an unknown user is kept, because they may yet appear. */
  async function warningFor(user: string, spellings: string[]): Promise<string | null> {
    if ((await isKnown(store.reads, user)) || (await readListedSessions(store.reads, spellings)).length > 0) return null
    return 'No session, token or identity log has named this user so far. The hold is in force; check the spelling.'
  }

  app.get(
    '/api/v1/holds',
    {
      config,
      schema: {
        summary: 'List holds, or those that cover a session or a resource',
        querystring: z.object({
          session_id: z.string().optional(),
          resource_id: z.string().optional().describe('The holds on it, on what holds it and on what it holds'),
        }),
        response: { 200: listSchema(holdSchema) },
      },
    },
    async ({ query: { session_id, resource_id } }) => {
      if (resource_id)
        return wholeList(await (await Protection.read(store.reads)).resourceHoldsOn(ofResource(resource_id)))
      if (!session_id) return wholeList((await readHolds(store.reads)).map(({ hold }) => hold))
      // This only informs, so the stored summary will do. Making a long session afresh would take seconds.
      const summary = (await readSummaries(store.reads, [session_id])).get(session_id)
      if (summary) return wholeList((await Protection.read(store.reads)).holdsOn(summary))
      await requireRecords(session_id)
      return wholeList(await holdsCovering(store.reads, session_id))
    },
  )

  app.post(
    '/api/v1/holds',
    {
      config,
      schema: {
        summary: 'Block expiry and erasure for a session, a user, a resource or a case',
        body: holdBody,
        response: { 201: placedHoldSchema },
      },
    },
    async (request, reply) => {
      const { session_id, user = null, resource_id = null, case_id = null, reason } = request.body
      if (session_id) await requireRecords(session_id)
      if (resource_id) await requireResource(store.reads, resource_id)
      if (case_id) await requireCase(store.reads, case_id)
      const [id, placed_at] = [randomHex(), rfc3339(clock())]
      const user_keys = user ? await readSpellings(store.reads, user) : []
      const details = {
        hold_id: id,
        user,
        reason,
        placed_at,
        ...(user && { user_keys }),
        ...(resource_id && { resource_id }),
        ...(case_id && { case_id }),
      }
      await recordChange(record, request, { action: PLACE_HOLD, sessionId: session_id, details, isTheChange: true })
      await retention.afterRemoval()
      const warning = user && (await warningFor(user, user_keys))
      const placed_by = request.caller.actor.name
      return reply
        .code(201)
        .send({ id, session_id: session_id ?? null, user, resource_id, case_id, reason, placed_by, placed_at, warning })
    },
  )

  app.delete(
    '/api/v1/holds/:id',
    { config, schema: { summary: 'Release a hold', params: idParameter } },
    async (request, reply) => {
      const { hold } = (await readHolds(store.reads)).find(({ hold }) => hold.id === request.params.id) ?? {}
      if (!hold) throw new Problem(404, 'There is no hold with this id.')
      await recordChange(record, request, {
        action: RELEASE_HOLD,
        sessionId: hold.session_id ?? undefined,
        details: {
          hold_id: hold.id,
          user: hold.user,
          ...(hold.resource_id && { resource_id: hold.resource_id }),
          ...(hold.case_id && { case_id: hold.case_id }),
        },
        isTheChange: true,
      })
      return reply.code(204).send()
    },
  )
}
