import type { Verdict } from '../../../core/model/attribution.ts'
import type { AuditEvent } from '../../../core/model/event.ts'
import type { Database } from '../../../core/store/database.ts'
import { placeholdersIn } from '../../../core/text/placeholders.ts'
import { readEvents } from '../../ledger/events.ts'
import { Problem } from '../../problem.ts'
import { openRecord, readContent } from '../../records/content.ts'
import { readNumbered, type StoredRecord } from '../../records/stored-records.ts'
import { readTurnSessions } from '../../records/turn-sessions.ts'
import { readCommentEvents, readComments } from '../../sessions/comments.ts'
import type { MaskedValue } from './masker.ts'
import { commentMasker, type MaskedRecord, maskRecord } from './masking.ts'

export interface Revealed extends MaskedValue {
  /** The event of the record or the comment that holds the value. */
  event_id: string
  session_id: string | null
  attribution: Verdict
}

const unknown = (): Problem => new Problem(404, 'There is no masked value with this reference.')
const gone = (): Problem => new Problem(410, 'The content that held this value has been erased or has expired.')

/** Finds the value behind a placeholder by masking its record or comment again. */
export async function reveal(database: Database, reference: string): Promise<Revealed> {
  const [source = ''] = reference.split('-')
  const [event, values] = source.startsWith('c')
    ? await inComment(database, source.slice(1))
    : await inRecord(database, Number(source))
  const found = values.find((value) => value.reference === reference)
  if (!found) throw unknown()
  const { id, turn_id, attribution } = event
  const adopter = event.session_id || !turn_id ? undefined : (await readTurnSessions(database, [turn_id])).get(turn_id)
  return { ...found, event_id: id, session_id: event.session_id ?? adopter ?? null, attribution }
}

async function inComment(database: Database, id: string): Promise<[AuditEvent, MaskedValue[]]> {
  const event = (await readCommentEvents(database, [id])).get(id)
  if (!event) throw unknown()
  const text = (await readComments(database, [id])).get(id)
  if (text === undefined) throw gone()
  const masker = commentMasker(id)
  await masker.mask(text)
  return [event, masker.values]
}

async function inRecord(database: Database, sequence: number): Promise<[AuditEvent, MaskedValue[]]> {
  const [event, stored] = await readEntry(database, sequence)
  if (!event || !stored) throw unknown()
  const masked = await readMasked(database, stored)
  if (!masked) throw gone()
  return [event, masked.values]
}

async function readEntry(database: Database, sequence: number): Promise<[AuditEvent?, StoredRecord?]> {
  const [event] = await readEvents<AuditEvent>(database, "sequence = {sequence:UInt64} AND event != ''", { sequence })
  const [stored] = event ? await readNumbered(database, [event.session_id ?? '', ''], [sequence]) : []
  return [event, stored]
}

/** Undefined if the record's content is gone. */
export async function readMasked(
  database: Database,
  stored: StoredRecord,
): Promise<(MaskedRecord & { clearDocument: string | undefined }) | undefined> {
  const content = (await readContent(database, [stored.address], 0)).get(stored.sequence)
  if (!content) return undefined
  return {
    ...(await maskRecord(stored, content)),
    clearDocument: openRecord(stored, content).pieces.document_url?.text,
  }
}

/** The address that a masked one stands for, so that a document can be looked up without revealing it. */
export async function documentBehind(database: Database, url: string): Promise<string> {
  const sequence = Number.parseInt(placeholdersIn(url)[0]?.reference ?? '', 10)
  const [, stored] = sequence ? await readEntry(database, sequence) : []
  const masked = stored && (await readMasked(database, stored))
  return masked?.opened.pieces.document_url?.text === url ? (masked.clearDocument ?? url) : url
}
