import type { AdminEvent } from '../../core/model/event.ts'

export const CASE_ACTIONS = {
  create: 'create_case',
  change: 'change_case',
  add: 'add_to_case',
  remove: 'remove_from_case',
  note: 'note_on_case',
  eraseNote: 'erase_case_note',
} as const

export const CASE_STATUSES = ['open', 'closed'] as const
export type CaseStatus = (typeof CASE_STATUSES)[number]

/** Whose sessions a case takes in, and from when. An end of the period that is null is open. */
export interface CaseScope {
  /** As they were typed. */
  users: string[]
  /** The spellings of these people that were known when they were named. */
  userKeys: string[]
  from: string | null
  to: string | null
}

export interface Case {
  id: string
  name: string
  status: CaseStatus
  createdBy: string | null
  createdAt: string
  scope: CaseScope
  /** Sessions that are in the case whoever they belong to, and whenever they took place. */
  added: Set<string>
  /** Sessions that are out of it, even if they fit its people and period. */
  removed: Set<string>
  /** Oldest first, with those of its holds. */
  events: AdminEvent[]
}

/** The cases that these events describe, oldest first. A case is stored nowhere else, so none changes without an event. */
export function casesIn(events: readonly AdminEvent[]): Case[] {
  const cases = new Map<string, Case>()
  for (const event of events) {
    const id = String(event.details.case_id)
    if (event.action === CASE_ACTIONS.create && !cases.has(id)) cases.set(id, emptyCase(id, event))
    const found = cases.get(id)
    if (found) apply(found, event)
  }
  return [...cases.values()]
}

/** Every scope that the case has had, and every session that has been added to it, from this ledger entry on. */
export function reachSince({ events }: Case, sequence: number): { scopes: CaseScope[]; sessions: string[] } {
  const [then] = casesIn(events.filter((event, index) => index === 0 || event.sequence <= sequence))
  if (!then) return { scopes: [], sessions: [] }
  const [scopes, sessions] = [new Set([then.scope]), new Set(then.added)]
  for (const event of events.filter((later) => later.sequence > sequence)) {
    apply(then, event)
    scopes.add(then.scope)
    if (event.action === CASE_ACTIONS.add) for (const id of listIn(event, 'sessions')) sessions.add(id)
  }
  return { scopes: [...scopes], sessions: [...sessions] }
}

/** The period in milliseconds. `to` is exclusive. */
export function periodOf({ from, to }: Pick<CaseScope, 'from' | 'to'>): { from: number; to: number } {
  return {
    from: from === null ? Number.MIN_SAFE_INTEGER : Date.parse(from),
    to: to === null ? Number.MAX_SAFE_INTEGER : Date.parse(to),
  }
}

/** Whether any of the session lies in the period. */
export function isInPeriod(
  scope: Pick<CaseScope, 'from' | 'to'>,
  session: { started: number; ended: number },
): boolean {
  const { from, to } = periodOf(scope)
  return session.ended >= from && session.started < to
}

function emptyCase(id: string, { actor, time }: AdminEvent): Case {
  return {
    id,
    name: '',
    status: 'open',
    createdBy: actor?.name ?? null,
    createdAt: time,
    scope: { users: [], userKeys: [], from: null, to: null },
    added: new Set(),
    removed: new Set(),
    events: [],
  }
}

function apply(found: Case, event: AdminEvent): void {
  const { action } = event
  found.events.push(event)
  if (action === CASE_ACTIONS.create || action === CASE_ACTIONS.change) applyFields(found, event)
  if (action !== CASE_ACTIONS.add && action !== CASE_ACTIONS.remove) return
  const [into, outOf] = action === CASE_ACTIONS.add ? [found.added, found.removed] : [found.removed, found.added]
  for (const id of listIn(event, 'sessions')) {
    into.add(id)
    outOf.delete(id)
  }
}

/** An event has only the fields that were changed, so two people who edit different ones do not undo each other. */
function applyFields(found: Case, event: AdminEvent): void {
  const { name, status, users, from, to } = event.details
  if (typeof name === 'string') found.name = name
  found.status = CASE_STATUSES.find((known) => known === status) ?? found.status
  if ([users, from, to].every((field) => field === undefined)) return
  found.scope = {
    ...found.scope,
    ...(users !== undefined && { users: listIn(event, 'users'), userKeys: listIn(event, 'user_keys') }),
    ...(from !== undefined && { from: from?.toString() ?? null }),
    ...(to !== undefined && { to: to?.toString() ?? null }),
  }
}

function listIn({ details }: AdminEvent, name: string): string[] {
  const list = details[name]
  return Array.isArray(list) ? list : []
}
