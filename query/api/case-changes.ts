import type { FastifyRequest } from 'fastify'
import { z } from 'zod'
import type { Details } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import type { Case } from '../cases/case.ts'
import { Problem } from '../problem.ts'
import { type ApiParts, recordChange } from './api.ts'

/** Every decision on a removal reads the sessions that were added to held cases, so their number is bounded. */
export const MAX_ADDED_SESSIONS = 50_000
/** This keeps an event within what a SIEM takes. */
const SESSIONS_IN_AN_EVENT = 200

export const sessionIdsParameter = z.array(z.string().min(1).max(256)).max(MAX_ADDED_SESSIONS)

export interface CaseChange {
  action: string
  details: Details
}

/** Records the changes in one insert, so that all of them are made or none, and waits until they are in force. */
export async function changeCase(
  { record, retention }: ApiParts,
  request: FastifyRequest,
  case_id: string,
  changes: CaseChange[],
): Promise<void> {
  await Promise.all(
    changes.map(({ action, details }, index) =>
      recordChange(record, request, {
        action,
        details: { case_id, ...details },
        ...(index === changes.length - 1 && { isTheChange: true }),
      }),
    ),
  )
  // The change may have widened a hold.
  await retention.afterRemoval()
}

/** The first event has the `count` of all, and each further one is marked as `continued`. */
export function sessionChanges(action: string, ids: string[], details: Details = {}): CaseChange[] {
  return Array.from({ length: Math.ceil(ids.length / SESSIONS_IN_AN_EVENT) }, (_, index) => {
    const sessions = ids.slice(index * SESSIONS_IN_AN_EVENT, (index + 1) * SESSIONS_IN_AN_EVENT)
    return { action, details: { ...(index === 0 ? { ...details, count: ids.length } : { continued: true }), sessions } }
  })
}

export function requireOpen(found: Case): Case {
  if (found.status !== 'open') throw new Problem(409, 'The case is closed; reopen it first.')
  return found
}

/** A mistyped id would add nothing to the case, and look as if it did. */
export async function requireSessions(database: Database, ids: string[]): Promise<void> {
  if (ids.length === 0) return
  const rows = await database.query<{ session_id: string }>(
    'SELECT session_id FROM sessions FINAL WHERE session_id IN {ids:Array(String)}',
    { ids },
  )
  const known = new Set(rows.map((row) => row.session_id))
  const unknown = ids.find((id) => !known.has(id))
  if (unknown) throw new Problem(404, `There is no session with the id ${unknown}.`)
}
