import { isSameVerdict, type Verdict } from '../../core/model/attribution.ts'
import type { AuditEvent, OwnEvent } from '../../core/model/event.ts'
import type { Database, Parameters } from '../../core/store/database.ts'
import { type Revocation, readRevocations, underRevocations } from '../identity/revocations.ts'
import { readEvents } from '../ledger/events.ts'
import { keyOf, recordRows, type StoredRecord, storedRecord } from '../records/stored-records.ts'
import { readAdoptions } from '../records/turn-sessions.ts'
import { decideAttribution } from './decide-attribution.ts'
import { OpenSession, summarise } from './open-session.ts'
import { readStoredSummaries } from './repository.ts'
import { newSummary, type SessionSummary } from './summary.ts'

/** The last ledger entry to take into account, for all sessions or for each. */
export type Through = number | ((sessionId: string) => number)

export const EVERYTHING = Number.MAX_SAFE_INTEGER

/**
 * Makes sessions afresh from their records, the ledger and the identity logs. This defines what a summary must be: the
 * sequencer reaches the same result one batch at a time. An id without records is missing from the result.
 */
export async function deriveSessions(
  database: Database,
  ids: readonly string[],
  through: Through = EVERYTHING,
): Promise<Map<string, OpenSession>> {
  if (ids.length === 0) return new Map()
  const lastOf = typeof through === 'number' ? () => through : through
  const revocations = await readRevocations(database)
  const sessions = await addRecords(database, ids, lastOf, revocations)
  const stored = await readStoredSummaries(database, ids)
  // This is the one fact that only the stored summary has. It can hide no event that is newer than the oldest record.
  for (const [id, { summary }] of sessions)
    summary.opened_at = Math.min(summary.opened_at, Number(stored.get(id)?.opened_at) || 0)

  const events = await readEvents(
    database,
    "subject IN {ids:Array(String)} AND type IN ('admin', 'redaction', 'finding', 'attribution_changed')",
    { ids },
  )
  const lastStatements = await readLastRecordEvents(database, [...sessions.values()])
  for (const event of events) {
    const id = event.session_id ?? ''
    const session = sessions.get(id)
    if (!session || event.sequence < session.summary.opened_at || event.sequence > lastOf(id)) continue
    session.note(event)
    rememberFinding(session.summary, event)
    if (event.type === 'attribution_changed' && event.sequence > session.summary.last_sequence)
      lastStatements.set(id, event)
  }
  for (const [id, { summary }] of sessions) {
    const statement = lastStatements.get(id)
    const wasVerified = summary.proven_users.length > 0 || stored.get(id)?.announced?.level === 'verified'
    summary.announced = statement ? statedVerdict(statement, wasVerified) : null
    summary.watch.raised = boundedMemory([...new Set(summary.watch.raised)])
  }
  await decideAttribution(database, [...sessions.values()], revocations)
  return sessions
}

/** Turns whose records name no session, each as a session of its own under the turn's id. */
export async function deriveLoneTurns(database: Database, turns: readonly string[]): Promise<OpenSession[]> {
  if (turns.length === 0) return []
  const revocations = await readRevocations(database)
  const byTurn = await readWithoutSession(database, 'turn_id IN {turns:Array(String)}', { turns }, revocations)
  const sessions = [...byTurn].map(([turn, records]) => summarise(turn, records))
  await decideAttribution(database, sessions, revocations)
  return sessions
}

/** Whether the feed's last word on the session is the verdict that the summary gives. */
export function isAnnounced({ announced, attribution }: SessionSummary): boolean {
  return announced !== null && isSameVerdict(announced, attribution)
}

/** In a verified session, the event of a record that came without the user's token says `linked`. */
export function statedVerdict(event: AuditEvent, isVerified: boolean): Verdict {
  const isLowered = isVerified && event.attribution.level === 'linked' && event.type !== 'attribution_changed'
  return isLowered ? { ...event.attribution, level: 'verified' } : event.attribution
}

const REMEMBERED = 200

/** Forgets the oldest occasions on which rules fired, but never a rule that fires once in a session. */
export function boundedMemory(raised: string[]): string[] {
  return raised.filter((key, index) => key.endsWith('/') || index >= raised.length - REMEMBERED)
}

/** A rule fires once for a session, a turn or a step. The event does not say which, so all three are remembered. */
function rememberFinding({ watch }: SessionSummary, event: OwnEvent): void {
  if (event.type !== 'finding') return
  for (const occasion of ['', event.turn_id ?? '', keyOf(event.event_id ?? '')])
    watch.raised.push(`${event.rule}/${occasion}`)
}

/** Adds the records in the sequencer's order: a turn's waiting records join just before the one that names the session. */
async function addRecords(
  database: Database,
  ids: readonly string[],
  lastOf: (sessionId: string) => number,
  revocations: Revocation[],
): Promise<Map<string, OpenSession>> {
  const inSessions = 'session_id IN {ids:Array(String)}'
  const ofTheirTurns = `turn_id GLOBAL IN (SELECT turn_id FROM records WHERE ${inSessions})`
  const waiting = await readWithoutSession(database, ofTheirTurns, { ids }, revocations)
  const adoptions = await readAdoptions(database, [...waiting.keys()])
  const sessions = new Map<string, OpenSession>()
  for await (const record of readableRecords(database, inSessions, { ids }, revocations)) {
    const { session_id, turn_id } = record.address
    if (record.sequence > lastOf(session_id)) continue
    const session = sessions.get(session_id) ?? new OpenSession(newSummary(session_id, record))
    sessions.set(session_id, session)
    const adoption = waiting.has(turn_id) ? adoptions.adoptionOf(turn_id) : undefined
    if (adoption?.session_id === session_id && record.sequence >= adoption.first) {
      for (const earlier of waiting.get(turn_id) ?? []) session.add(earlier)
      waiting.delete(turn_id)
      session.summary.adopted_turns.push(turn_id)
    }
    session.add(record)
  }
  return sessions
}

async function readWithoutSession(
  database: Database,
  condition: string,
  parameters: Parameters,
  revocations: Revocation[],
): Promise<Map<string, StoredRecord[]>> {
  const byTurn = new Map<string, StoredRecord[]>()
  for await (const record of readableRecords(database, `session_id = '' AND ${condition}`, parameters, revocations)) {
    const records = byTurn.get(record.address.turn_id) ?? []
    records.push(record)
    byTurn.set(record.address.turn_id, records)
  }
  return byTurn
}

/** A row that somebody has mangled is left out, so that it stops no other work. `verify` names it as altered. */
async function* readableRecords(
  database: Database,
  condition: string,
  parameters: Parameters,
  revocations: Revocation[],
): AsyncGenerator<StoredRecord> {
  for await (const row of recordRows(database, condition, parameters)) {
    let record: StoredRecord
    try {
      record = underRevocations(storedRecord(row), revocations)
    } catch {
      continue
    }
    yield record
  }
}

async function readLastRecordEvents(database: Database, sessions: OpenSession[]): Promise<Map<string, AuditEvent>> {
  const events: AuditEvent[] = await readEvents(database, 'sequence IN {sequences:Array(UInt64)}', {
    sequences: sessions.map(({ summary }) => summary.last_sequence),
  })
  return new Map(events.map((event) => [event.session_id ?? '', event]))
}
