import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { rfc3339 } from '../../../core/clock.ts'
import { verdictOf } from '../../../core/model/attribution.ts'
import { randomHex } from '../../../core/random.ts'
import type { Reach } from '../../governance/erasure.ts'
import { personErasureSchema } from '../../governance/person-erasure-report.ts'
import { holdsCovering } from '../../governance/protection.ts'
import { eraseResource } from '../../governance/resource-erasure.ts'
import { retentionPlanSchema } from '../../governance/retention-plan.ts'
import { readErasures } from '../../ledger/redactions.ts'
import { noSuchSession, Problem } from '../../problem.ts'
import { readTurnSessions } from '../../records/turn-sessions.ts'
import type { SessionSummary } from '../../sessions/summary.ts'
import type { TurnOutline } from '../../transcripts/outline.ts'
import { openTranscript } from '../../transcripts/reader.ts'
import { recordsOf } from '../../transcripts/turns.ts'
import type { Api, ApiParts } from '../api.ts'
import { fileSchema } from '../files.ts'
import { reasonParameter, typedText } from '../parameters.ts'
import { answerPersonErasure } from './person-erasure.ts'

const config = { scope: 'govern' } as const

/** A record that has just been acknowledged takes up to about this long to be numbered. */
const ARRIVAL = { waitMs: 250, tries: 8 }

const erasureBody = z.strictObject({
  session_id: z.string().min(1).optional(),
  turn_id: z.string().min(1).nullish(),
  resource_id: z
    .string()
    .min(1)
    .optional()
    .describe('A memory or other resource; a store or vault with all that it holds'),
  user: typedText(256).optional().describe('An id or an email address: every session that is attributed to them'),
  dry_run: z.boolean().optional().describe('With `user`: only say what would be erased and left'),
  reason: reasonParameter,
})
const coveredRecords = z
  .number()
  .describe('How many stored records the erasure covers, including any that were erased before')
const erasedSchema = z.object({
  session_id: z.string(),
  turn_id: z.string().nullable(),
  records: coveredRecords,
})
const erasedResourceSchema = z.object({ resource_id: z.string(), records: coveredRecords })

export function governanceRoutes(app: Api, parts: ApiParts): void {
  const { store, record, retention } = parts

  async function openOnceArrived(id: string, turnId: string | null): Promise<[SessionSummary, TurnOutline?]> {
    for (let tries = 1; ; tries++) {
      const transcript = await openTranscript(store.reads, id, false)
      const turn = turnId === null ? undefined : await transcript?.turn(turnId)
      if (transcript && (turnId === null || turn)) return [transcript.summary, turn]
      if (tries === ARRIVAL.tries)
        throw transcript ? new Problem(404, 'The session has no turn with this id.') : noSuchSession()
      await sleep(ARRIVAL.waitMs)
    }
  }

  async function refuseIfHeld(id: string): Promise<void> {
    const [hold] = await holdsCovering(store.reads, id)
    if (hold) throw new Problem(409, `The hold ${hold.id} covers this session.`)
  }

  app.post(
    '/api/v1/redactions',
    {
      config,
      schema: {
        summary: 'Erase the content of a session, of one turn, of a resource or of a person',
        description:
          'For a person, with "Accept: application/x-ndjson", lines of { "progress" } come before the report.',
        body: erasureBody,
        response: {
          200: personErasureSchema.or(fileSchema),
          201: erasedSchema.or(erasedResourceSchema).or(personErasureSchema),
        },
      },
    },
    async (request, reply) => {
      const { session_id, turn_id = null, resource_id, user, dry_run: isDryRun = false, reason } = request.body
      const { actor } = request.caller
      if (user && !session_id && !turn_id && !resource_id)
        return answerPersonErasure(parts, request, reply, { user, reason, actor, isDryRun })
      if (user || isDryRun) throw new Problem(400, 'Give user by itself; dry_run goes only with user.')
      if (resource_id && !session_id && !turn_id) {
        const records = await eraseResource(store.reads, record, { resource_id, reason, actor })
        return reply.code(201).send({ resource_id, records })
      }
      if (resource_id || !session_id)
        throw new Problem(400, 'Give either session_id, with or without turn_id, or resource_id, or user.')
      const [summary, turn] = await openOnceArrived(session_id, turn_id)
      await refuseIfHeld(session_id)
      const details = { request_id: randomHex(), ...reachOf(summary, turn) }
      const attribution = verdictOf(summary.attribution)
      // The sequencer checks the holds once more, completes the details, and erases before it publishes the event.
      const erasure = { action: 'erase_content', session_id, turn_id, details, actor, reason, attribution } as const
      await record({ type: 'redaction', ...erasure }, 'numbered')

      const owners = [session_id, ...(await readTurnSessions(store.reads, [session_id])).values()]
      const done = (await readErasures(store.reads, owners)).find(
        (one) => one.details.request_id === details.request_id,
      )
      if (!done) throw new Problem(409, 'A hold covers records that this erasure would remove.')
      return reply.code(201).send({ session_id, turn_id, records: (done.details as Reach).records })
    },
  )

  const response = { 200: retentionPlanSchema }
  app.get('/api/v1/retention', { config, schema: { summary: 'What a retention run would remove now', response } }, () =>
    retention.plan(),
  )
  app.post(
    '/api/v1/retention/runs',
    { config, schema: { summary: 'Remove what is due, without waiting for the next run', response } },
    ({ caller }) => retention.run(caller.actor),
  )
}

function reachOf(
  { started, ended }: SessionSummary,
  turn: TurnOutline | undefined,
): Omit<Reach, 'records' | 'through_sequence'> {
  if (!turn) return { turns: [], sent_from: rfc3339(started), sent_through: rfc3339(ended) }
  const attached = turn.prompt?.facts.type === 'prompt' ? turn.prompt.facts.attachments?.files : undefined
  return {
    turns: [...new Set(recordsOf(turn).map(({ address }) => address.turn_id))],
    sent_from: rfc3339(turn.start),
    sent_through: rfc3339(turn.end),
    files: attached?.flatMap(({ file_id }) => file_id ?? []) ?? [],
  }
}
