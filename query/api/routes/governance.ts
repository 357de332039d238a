import { z } from 'zod'
import { rfc3339 } from '../../../core/clock.ts'
import { verdictOf } from '../../../core/model/attribution.ts'
import { randomHex } from '../../../core/random.ts'
import { erase, type Reach } from '../../governance/erasure.ts'
import { holdSchema, holdsCovering, readHolds, saveHold } from '../../governance/holds.ts'
import { planRetention, retentionPlanSchema, runRetention } from '../../governance/retention.ts'
import { noSuchSession, Problem } from '../../problem.ts'
import { openTranscript, type TranscriptReader } from '../../transcripts/reader.ts'
import { type Api, type ApiParts, recordChange } from '../api.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter, reasonParameter, typedText } from '../parameters.ts'

const config = { scope: 'govern' } as const

const holdBody = z
  .strictObject({
    session_id: z.string().min(1).max(256).optional(),
    user: typedText(256).optional(),
    reason: reasonParameter,
  })
  .refine(({ session_id, user }) => Boolean(session_id) !== Boolean(user), 'Give either session_id or user')

export function governanceRoutes(app: Api, { store, record, settings, clock }: ApiParts): void {
  async function open(id: string): Promise<TranscriptReader> {
    const transcript = await openTranscript(store.reads, id, false)
    if (!transcript) throw noSuchSession()
    return transcript
  }

  app.get(
    '/api/v1/holds',
    {
      config,
      schema: {
        summary: 'List holds, or those that cover a session',
        querystring: z.object({ session_id: z.string().optional() }),
        response: { 200: listSchema(holdSchema) },
      },
    },
    async ({ query: { session_id } }) =>
      wholeList(
        await (session_id ? holdsCovering(store.reads, (await open(session_id)).summary) : readHolds(store.reads)),
      ),
  )

  app.post(
    '/api/v1/holds',
    {
      config,
      schema: {
        summary: 'Block expiry and erasure for a session or a user',
        body: holdBody,
        response: { 201: holdSchema },
      },
    },
    async (request, reply) => {
      const { session_id, user = null, reason } = request.body
      // A hold on a mistyped id would protect nothing, and look as if it did.
      if (session_id) await open(session_id)
      const hold = {
        id: randomHex(),
        session_id: session_id ?? null,
        user,
        reason,
        placed_by: request.caller.actor.name,
        placed_at: rfc3339(clock()),
      }
      await recordChange(record, request, {
        action: 'place_hold',
        sessionId: session_id,
        details: { hold_id: hold.id, user, reason },
      })
      await saveHold(store.writes, hold.id, hold)
      return reply.code(201).send(hold)
    },
  )

  app.delete(
    '/api/v1/holds/:id',
    { config, schema: { summary: 'Release a hold', params: idParameter } },
    async (request, reply) => {
      const hold = (await readHolds(store.reads)).find(({ id }) => id === request.params.id)
      if (!hold) throw new Problem(404, 'There is no hold with this id.')
      await recordChange(record, request, {
        action: 'release_hold',
        sessionId: hold.session_id ?? undefined,
        details: { hold_id: hold.id, user: hold.user },
      })
      await saveHold(store.writes, hold.id, null)
      return reply.code(204).send()
    },
  )

  app.post(
    '/api/v1/redactions',
    {
      config,
      schema: {
        summary: 'Erase the content of a session, or of one turn',
        body: z.strictObject({
          session_id: z.string().min(1),
          turn_id: z.string().min(1).nullish(),
          reason: reasonParameter,
        }),
        response: {
          201: z.object({
            session_id: z.string(),
            turn_id: z.string().nullable(),
            records: z.number().describe('How many records the erasure covers, including any that were already erased'),
          }),
        },
      },
    },
    async (request, reply) => {
      const { session_id, turn_id = null, reason } = request.body
      const transcript = await open(session_id)
      const addresses = transcript.addresses(turn_id)
      if (addresses.length === 0) throw new Problem(404, 'The session has no turn with this id.')
      const [hold] = await holdsCovering(store.reads, transcript.summary)
      if (hold) throw new Problem(409, `The hold ${hold.id} covers this session.`)
      const listed = addresses.filter((address) => turn_id !== null || address.session_id === '')
      const details: Reach = {
        records: addresses.length,
        through_sequence: addresses.reduce((last, { sequence }) => Math.max(last, sequence), 0),
        turns: [...new Set(listed.map((address) => address.turn_id))],
      }
      const erasure = { action: 'erase_content', session_id, turn_id, details } as const
      await record(
        {
          type: 'redaction',
          ...erasure,
          actor: request.caller.actor,
          reason,
          attribution: verdictOf(transcript.head.attribution),
        },
        'visible',
      )
      await erase(store.writes, erasure, clock())
      return reply.code(201).send({ session_id, turn_id, records: addresses.length })
    },
  )

  const response = { 200: retentionPlanSchema }
  app.get('/api/v1/retention', { config, schema: { summary: 'What a retention run would remove now', response } }, () =>
    planRetention(store.reads, settings.config.retention, clock()),
  )
  app.post(
    '/api/v1/retention/runs',
    { config, schema: { summary: 'Remove what is due, without waiting for the next run', response } },
    ({ caller }) => runRetention(store.background, record, settings.config.retention, clock(), caller.actor),
  )
}
