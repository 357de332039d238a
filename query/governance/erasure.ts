import { MINUTE } from '../../core/clock.ts'
import type { OwnEvent, OwnEventDraft } from '../../core/model/event.ts'
import { type Database, deleteRows, hasRows, type Parameters } from '../../core/store/database.ts'
import { STORED_COMMITMENT } from '../ledger/hashes.ts'
import type { Redaction } from '../ledger/redactions.ts'
import { withKeys } from '../records/changes.ts'
import type { RecordAddress } from '../records/stored-records.ts'
import { readCommentEvents } from '../sessions/comments.ts'
import { holdsCovering } from './protection.ts'

/** The details of an erasure's event, which say which records it covers. */
export type Reach = {
  records: number
  through_sequence: number
  /** For one turn, all the turns under which its records are filed. For a session, those filed under no session. */
  turns: string[]
  /** Only for an erasure of changes, which names no session: the sessions that made them. `turns` has their keys. */
  change_sessions?: string[]
  /** For records that came late, the id of the event of the erasure that covers them. */
  continues?: string
  /** The sender's times of what was erased, and the files that its prompts listed. They place records without a turn. */
  sent_from?: string
  sent_through?: string
  files?: string[]
}

export type ErasureDraft = Extract<OwnEventDraft, { type: 'redaction' }>

type Erasure = Pick<Redaction, 'action' | 'session_id' | 'turn_id' | 'details'>

export function erasuresIn(events: readonly OwnEvent[]): Redaction[] {
  return events.filter((event) => event.type === 'redaction').filter(({ action }) => action === 'erase_content')
}

/** Whether it is one of the erasures of whole sessions that erase a person. */
export function isJoint({ details }: Pick<Erasure, 'details'>): boolean {
  return typeof details.user === 'string'
}

export function covers({ action, session_id, turn_id, details }: Erasure, record: RecordAddress): boolean {
  const { through_sequence, turns, change_sessions } = details as Reach
  if (action !== 'erase_content' || record.sequence > through_sequence) return false
  const isListed = turns.includes(record.turn_id)
  if (change_sessions) return isListed && ['', ...change_sessions].includes(record.session_id)
  return record.session_id === session_id ? turn_id === null || isListed : record.session_id === '' && isListed
}

/** The same, as a condition on the table `records`. */
export function coveredBy({ session_id, turn_id, details }: Erasure): [condition: string, parameters: Parameters] {
  const { through_sequence: through, turns, change_sessions } = details as Reach
  if (change_sessions) {
    const { sql, parameters } = withKeys(change_sessions, turns)
    return [`${sql} AND sequence <= {through:UInt64}`, { ...parameters, through }]
  }
  const isListed = 'turn_id IN {turns:Array(String)}'
  const inSession = `session_id = {session:String}${turn_id === null ? '' : ` AND ${isListed}`}`
  return [
    `(${inSession} OR session_id = '' AND ${isListed}) AND sequence <= {through:UInt64}`,
    { session: session_id ?? '', turns, through },
  ]
}

/**
 * Keeps the commitment and drops the salt with the content, so the proofs hold and nothing can be guessed from them.
 * Readers see the change at once; ClickHouse then rewrites the files and their search index.
 */
export async function removeContent(
  database: Database,
  status: 'erased' | 'expired',
  condition: string,
  parameters: Parameters,
): Promise<void> {
  const due = `content_status = 'present' AND ${condition}`
  if (!(await hasRows(database, 'records', due, parameters))) return
  await database.command(
    `ALTER TABLE records
     UPDATE removed_content_commitment = ${STORED_COMMITMENT}, content_status = '${status}',
            salt = '', content_layout = '', content_text = '', document = ''
     WHERE ${due}`,
    parameters,
  )
}

/** Carries out what the event says. Doing so again changes nothing. */
export async function erase(database: Database, erasure: Redaction): Promise<void> {
  const [condition, parameters] = coveredBy(erasure)
  if (erasure.details.continues) {
    // Late records are filed without content. Others of their turn may be stored already, and held by now.
    if (!(await hasRows(database, 'records', `content_status = 'present' AND ${condition}`, parameters))) return
    if ((await holdsCovering(database, erasure.session_id ?? '', erasure.turn_id ?? '')).length > 0) return
  }
  await removeContent(database, 'erased', condition, parameters)
  if (!erasure.details.continues) await eraseComments(database, erasure, ownersOf(erasure))
}

/** Carries out all of these. Those that were decided together take one rewrite of the files between them. */
export async function eraseAll(database: Database, erasures: Redaction[]): Promise<void> {
  const done = new Set<number>()
  for (const erasure of erasures) {
    const { through_sequence: through } = erasure.details as Reach
    if (!isJoint(erasure)) await erase(database, erasure)
    else if (!done.has(through)) {
      done.add(through)
      const together = erasures.filter((one) => isJoint(one) && one.details.through_sequence === through)
      const condition = `(session_id IN {sessions:Array(String)} OR session_id = '' AND turn_id IN {turns:Array(String)})
        AND sequence <= {through:UInt64}`
      const sessions = together.flatMap(({ session_id }) => session_id ?? [])
      const turns = together.flatMap(({ details }) => (details as Reach).turns)
      await removeContent(database, 'erased', condition, { sessions, turns, through })
      await eraseComments(database, erasure, together.flatMap(ownersOf))
    }
  }
}

/** A comment on a turn that had no session is filed under the turn. */
function ownersOf({ session_id, details }: Redaction): string[] {
  return [session_id ?? '', ...(details as Reach).turns]
}

/** Any earlier comment may quote what was erased. The ledger's order says which are earlier, since clocks can step. */
async function eraseComments(database: Database, erasure: Redaction, owners: string[]): Promise<void> {
  const comments = await database.query<{ id: string; written_ms: number }>(
    'SELECT id, written_ms FROM comments WHERE session_id IN {owners:Array(String)}',
    { owners },
  )
  const events = await readCommentEvents(
    database,
    comments.map(({ id }) => id),
  )
  const earlier = comments.filter(({ id, written_ms }) => {
    const event = events.get(id)
    // A sender can give a session the id under which a case's notes are filed.
    if (event?.details.case_id) return false
    // A comment without an event is being written this moment, or was left behind by a crash.
    return event ? event.sequence < erasure.sequence : written_ms < Date.parse(erasure.time) - MINUTE
  })
  if (earlier.length > 0)
    await deleteRows(database, 'comments', 'id IN {ids:Array(String)}', { ids: earlier.map(({ id }) => id) })
}
