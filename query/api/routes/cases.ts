import { z } from 'zod'
import { rfc3339 } from '../../../core/clock.ts'
import type { Details } from '../../../core/model/event.ts'
import { randomHex } from '../../../core/random.ts'
import { CASE_ACTIONS, CASE_STATUSES, type Case, type CaseScope } from '../../cases/case.ts'
import { Members } from '../../cases/members.ts'
import { readCases, readPeopleKeys, requireCase } from '../../cases/repository.ts'
import { type CaseReply, caseHead, caseListingSchema, caseSchema } from '../../cases/schema.ts'
import { readListedSessions } from '../../governance/held.ts'
import { readHolds } from '../../governance/holds.ts'
import { isKnown } from '../../identity/directory.ts'
import { Problem } from '../../problem.ts'
import { type Api, type ApiParts, recordAccess, requireSummary } from '../api.ts'
import { changeCase, requireOpen, requireSessions, sessionChanges, sessionIdsParameter } from '../case-changes.ts'
import { cursorKind, listSchema, pageOf, pageQuery } from '../paging.ts'
import { idParameter, timeParameter, typedText } from '../parameters.ts'

const [reading, reviewing] = [{ scope: 'sessions:read' }, { scope: 'review' }] as const
const caseCursor = cursorKind('cases', z.int())

const fields = z.strictObject({
  name: typedText(200).describe('Goes into the ledger and the feed, so it should quote no content'),
  users: z.array(typedText(256)).max(200).nullish().describe('Ids or email addresses'),
  from: timeParameter.nullish().describe('Their sessions that ended at or after this time'),
  to: timeParameter.nullish().describe('Their sessions that started before this time'),
})

const placeOf = ({ events }: Case): number => events[0]?.sequence ?? 0

export function caseRoutes(app: Api, parts: ApiParts): void {
  const { store, record } = parts
  const readHeldIds = async (): Promise<(string | null)[]> =>
    (await readHolds(store.reads)).map(({ hold }) => hold.case_id)

  /** The fields that were given, as an event has them. `scope` has the period so far. */
  async function detailsOf(
    { name, users, from, to }: Partial<z.infer<typeof fields>>,
    scope?: CaseScope,
  ): Promise<Details> {
    const timeOf = (time: number | null): string | null => (time === null ? null : rfc3339(time))
    const period = { ...(from !== undefined && { from: timeOf(from) }), ...(to !== undefined && { to: timeOf(to) }) }
    const after = { ...scope, ...period }
    if (after.from && after.to && Date.parse(after.from) >= Date.parse(after.to))
      throw new Problem(400, 'The period must end after it starts.')
    const people = [...new Set(users)]
    const user_keys = await readPeopleKeys(store.reads, { users: people, userKeys: [] })
    return { ...(name && { name }), ...(users !== undefined && { users: people, user_keys }), ...period }
  }

  async function show(id: string): Promise<CaseReply> {
    const found = await requireCase(store.reads, id)
    const members = await Members.read(store.reads, found)
    const warnings = members.people.flatMap(({ warning }) => warning ?? [])
    for (const { name, keys } of members.people) {
      if (await isKnown(store.reads, name)) continue
      if ((await readListedSessions(store.reads, keys)).length === 0)
        warnings.push(`No session, token or identity log has named ${name} so far; check the spelling.`)
    }
    return {
      ...caseHead(found),
      held: (await readHeldIds()).includes(id),
      session_ids: [...found.added],
      removed_session_ids: [...found.removed],
      ...(await members.count(store.reads)),
      warnings,
    }
  }

  async function havingSession(cases: Case[], id: string): Promise<Case[]> {
    const [summary, having] = [await requireSummary(parts, id), [] as Case[]]
    for (const found of cases) {
      const membership = (await Members.read(store.reads, found)).membershipOf(summary)
      if (membership && membership !== 'candidate') having.push(found)
    }
    return having
  }

  app.get(
    '/api/v1/cases',
    {
      config: reading,
      schema: {
        summary: 'List cases, newest first',
        querystring: z.strictObject({
          status: z.enum(CASE_STATUSES).optional(),
          session_id: z.string().optional().describe('Only the cases that have this session'),
          ...pageQuery(100),
        }),
        response: { 200: listSchema(caseListingSchema) },
      },
    },
    async (request) => {
      const { status, session_id, cursor, limit } = request.query
      const before = cursor ? caseCursor.read(cursor) : Number.POSITIVE_INFINITY
      const all = (await readCases(store.reads)).filter(
        (one) => placeOf(one) < before && one.status === (status ?? one.status),
      )
      const [cases, held] = [session_id ? await havingSession(all, session_id) : all, await readHeldIds()]
      const page = pageOf(
        cases.reverse(),
        limit,
        (one) => ({ ...caseHead(one), held: held.includes(one.id) }),
        (last) => caseCursor.write(placeOf(last)),
      )
      // Every session's page asks for its cases, and an empty answer shows nothing.
      if (!session_id || page.data.length > 0)
        await recordAccess(record, request, {
          action: 'list_cases',
          withContent: false,
          details: { results: page.data.length },
        })
      return page
    },
  )

  app.post(
    '/api/v1/cases',
    {
      config: reviewing,
      schema: {
        summary: 'Open a case',
        body: fields.extend({ session_ids: sessionIdsParameter.nullish() }),
        response: { 201: caseSchema },
      },
    },
    async (request, reply) => {
      const [id, sessions] = [randomHex(), [...new Set(request.body.session_ids)]]
      const details = await detailsOf(request.body)
      await requireSessions(store.reads, sessions)
      await changeCase(parts, request, id, [
        { action: CASE_ACTIONS.create, details },
        ...sessionChanges(CASE_ACTIONS.add, sessions),
      ])
      return reply.code(201).send(await show(id))
    },
  )

  app.get(
    '/api/v1/cases/:id',
    { config: reading, schema: { summary: 'A case', params: idParameter, response: { 200: caseSchema } } },
    async (request) => {
      const shown = await show(request.params.id)
      await recordAccess(record, request, { action: 'view_case', withContent: false, details: { case_id: shown.id } })
      return shown
    },
  )

  app.patch(
    '/api/v1/cases/:id',
    {
      config: reviewing,
      schema: {
        summary: "Change a case's name, people, period or status; its hold goes on covering all that it did",
        params: idParameter,
        body: fields.extend({ status: z.enum(CASE_STATUSES) }).partial(),
        response: { 200: caseSchema },
      },
    },
    async (request) => {
      const { status, ...given } = request.body
      const found = await requireCase(store.reads, request.params.id)
      const details = await detailsOf(given, found.scope)
      if (Object.keys(details).length > 0 && status !== 'open') requireOpen(found)
      if (status && status !== found.status) details.status = status
      if (Object.keys(details).length > 0)
        await changeCase(parts, request, found.id, [{ action: CASE_ACTIONS.change, details }])
      return show(found.id)
    },
  )
}
