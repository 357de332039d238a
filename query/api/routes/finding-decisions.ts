import type { FastifyRequest } from 'fastify'
import { z } from 'zod'
import {
  DECISION_ACTIONS,
  type Finding,
  findingSchema,
  findingStatusSchema,
  listFindings,
} from '../../findings/repository.ts'
import { Problem } from '../../problem.ts'
import { readTurnSessions } from '../../records/turn-sessions.ts'
import { saveComments } from '../../sessions/comments.ts'
import { deriveLoneTurns } from '../../sessions/derive.ts'
import { readSummaries } from '../../sessions/repository.ts'
import { isCallersOwn, ownSessionProblem } from '../access/own-sessions.ts'
import type { Api, ApiParts } from '../api.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter, typedText } from '../parameters.ts'

const config = { scope: 'review' } as const
const MAX_FINDINGS = 1000
const decision = z.strictObject({ status: findingStatusSchema, note: typedText(10_000).describe('Treated as content') })

export function findingDecisionRoutes(app: Api, { store, record, clock }: ApiParts): void {
  async function decide(
    { caller }: FastifyRequest,
    ids: string[],
    { status, note }: z.infer<typeof decision>,
  ): Promise<Finding[]> {
    const findings = await listFindings(store.reads, { ids }, ids.length)
    if (findings.length < ids.length)
      throw new Problem(404, `There is no finding with ${ids.length > 1 ? 'one of these ids' : 'this id'}.`)
    const turnOf = ({ turn_id, id }: Finding): string => turn_id ?? id
    const turns = findings.filter(({ session_id }) => !session_id).map(turnOf)
    const adopters = await readTurnSessions(store.reads, turns)
    const sessionOf = (finding: Finding): string | null => finding.session_id ?? adopters.get(turnOf(finding)) ?? null

    if (status !== 'open') {
      const sessions = await readSummaries(
        store.reads,
        findings.flatMap((finding) => sessionOf(finding) ?? []),
      )
      const lone = await deriveLoneTurns(
        store.reads,
        turns.filter((turn) => !adopters.has(turn)),
      )
      const summaries = [...sessions.values(), ...lone.map(({ summary }) => summary)]
      const users = findings.filter((finding) => !sessionOf(finding)).map(({ attribution }) => attribution.user)
      if (await isCallersOwn(store.reads, caller, summaries, users)) throw ownSessionProblem('decide a finding of')
    }

    // Each finding has its own copy of the note, which is erased with its session.
    const owners = findings.map((finding) => sessionOf(finding) ?? turnOf(finding))
    const comments = await saveComments(store.writes, owners, note, clock())
    // Events that are recorded together share one insert and keep their order, so it is enough to wait for the last.
    await Promise.all(
      findings.map((finding, index) => {
        const session_id = sessionOf(finding)
        const details = { finding_id: finding.id, rule: finding.rule, comment_id: comments[index] ?? null }
        const where = { session_id, turn_id: session_id ? null : turnOf(finding) }
        return record(
          { type: 'admin', ...where, action: DECISION_ACTIONS[status], actor: caller.actor, details },
          index === findings.length - 1 ? 'numbered' : undefined,
        )
      }),
    )
    return findings.map((finding) => ({ ...finding, status, note }))
  }

  app.post(
    '/api/v1/findings/:id/decisions',
    {
      config,
      schema: {
        summary: 'Resolve, dismiss or reopen a finding',
        params: idParameter,
        body: decision,
        response: { 201: findingSchema },
      },
    },
    async (request, reply) => {
      const [finding] = await decide(request, [request.params.id], request.body)
      return reply.code(201).send(finding as Finding)
    },
  )

  app.post(
    '/api/v1/findings/decisions',
    {
      config,
      schema: {
        summary: 'Resolve, dismiss or reopen several findings: all of them, or none',
        body: decision.extend({ ids: z.array(z.string()).min(1).max(MAX_FINDINGS) }),
        response: { 201: listSchema(findingSchema) },
      },
    },
    async (request, reply) =>
      reply.code(201).send(wholeList(await decide(request, [...new Set(request.body.ids)], request.body))),
  )
}
