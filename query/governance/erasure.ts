import { type Database, hasRows, type Parameters } from '../../core/store/database.ts'
import { readState, writeState } from '../../core/store/state.ts'
import { STORED_COMMITMENT } from '../ledger/hashes.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Redaction } from '../ledger/redactions.ts'
import { readRedactions } from '../ledger/redactions.ts'
import type { RecordAddress } from '../records/stored-records.ts'

/**
 * The records that an erasure covers, as its event states them. When one turn is erased, `turns` holds every turn id
 * that its records are filed under. When a session is erased, it holds the session's turns that are filed under no
 * session.
 */
export type Reach = { records: number; through_sequence: number; turns: string[] }
type Erasure = Pick<Redaction, 'action' | 'session_id' | 'turn_id' | 'details'>

export function covers({ action, session_id, turn_id, details }: Erasure, record: RecordAddress): boolean {
  const { through_sequence, turns } = details as Reach
  if (action !== 'erase_content' || record.sequence > through_sequence) return false
  const isListed = turns.includes(record.turn_id)
  return record.session_id === session_id ? turn_id === null || isListed : record.session_id === '' && isListed
}

/**
 * Removes the content and its salt but keeps the commitment, so proofs still verify and cannot be used to guess the
 * content. Readers see the change at once; ClickHouse then rewrites the files and their search index.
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

export async function deleteRows(
  database: Database,
  table: string,
  condition: string,
  parameters: Parameters,
): Promise<void> {
  if (!(await hasRows(database, table, condition, parameters))) return
  await database.command(`ALTER TABLE ${table} DELETE WHERE ${condition}`, parameters)
}

/** Carries out the erasure that a `redaction` event describes. It is safe to repeat. */
export async function erase(database: Database, { session_id, turn_id, details }: Erasure, at: number): Promise<void> {
  const { through_sequence: through, turns } = details as Reach
  const listed = 'turn_id IN {turns:Array(String)}'
  const reach = `(session_id = {session:String}${turn_id === null ? '' : ` AND ${listed}`} OR session_id = '' AND ${listed})`
  const parameters = { session: session_id ?? '', turns, through, at }
  await removeContent(database, 'erased', `${reach} AND sequence <= {through:UInt64}`, parameters)
  // Comments are deleted too, because they may quote the erased content. A comment on a turn without a session is
  // stored under the turn's id.
  const onSession = '(session_id = {session:String} OR session_id IN {turns:Array(String)})'
  await deleteRows(database, 'comments', `${onSession} AND written_ms <= {at:Int64}`, parameters)
}

/**
 * Carries out the erasures that the ledger has gained since the last call. An erasure is recorded before it is carried
 * out, so a crash in between only delays it.
 */
export async function finishErasures(database: Database): Promise<void> {
  const after = (await readState<{ sequence: number }>(database, 'upkeep', 'erasures'))?.sequence ?? 0
  const redactions = await readRedactions(database, { after, through: (await readProgress(database)).sequence })
  for (const redaction of redactions) {
    if (redaction.action === 'erase_content') await erase(database, redaction, Date.parse(redaction.time))
    const { sequence } = redaction
    await writeState(database, [{ collection: 'upkeep', id: 'erasures', version: sequence, value: { sequence } }])
  }
}
