import type { OwnEvent } from '../../core/model/event.ts'
import type { User } from '../../core/model/user.ts'
import type { Directory } from './directory.ts'
import type { Sighting } from './identity-log.ts'
import type { Revocation } from './revocations.ts'
import { noSignals, type Signals } from './signals.ts'

/** A sighting that matches a session. `by` and `value` say what they have in common. */
export interface Match extends Pick<Sighting, 'log' | 'origin' | 'time' | 'surface'> {
  user: User
  by: 'session' | 'bootstrap' | 'request' | 'address'
  value: string
  /**
   * For a match by address: how long the sighting came before the session's first record from that address. Negative if
   * it came after.
   */
  lead_ms?: number
}

export interface Assignment {
  user: User
  reason: string
  by: string
  at: string
}

/** All the evidence on whose session this is. */
export interface CaseFile {
  signals: Signals
  matches: Match[]
  /** Oldest first. The last one is in force. */
  assignments: Assignment[]
}

/** What is known of people, apart from any one session. */
export interface Background {
  directory: Directory
  revocations: Revocation[]
}

export const ASSIGN_ACTION = 'assign_session'
const MAX_ASSIGNMENTS = 10

export function emptyCaseFile(): CaseFile {
  return { signals: noSignals(), matches: [], assignments: [] }
}

/** Returns whether the event was an assignment. */
export function noteAssignment(caseFile: CaseFile, event: OwnEvent): boolean {
  if (event.type !== 'admin' || event.action !== ASSIGN_ACTION) return false
  const text = (name: string): string | null => event.details[name]?.toString() ?? null
  const user = { id: text('user_id'), email: text('user_email'), name: text('user_name') }
  const assignment = { user, reason: text('reason') ?? '', by: event.actor?.name ?? '', at: event.time }
  caseFile.assignments = [...caseFile.assignments, assignment].slice(-MAX_ASSIGNMENTS)
  return true
}

export function usersIn({ signals, matches, assignments }: CaseFile): User[] {
  return [
    ...signals.claimed,
    ...(signals.connector?.users ?? []),
    ...[...signals.tokens, ...matches, ...assignments].map(({ user }) => user),
  ]
}
