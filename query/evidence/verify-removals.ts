import { MINUTE } from '../../core/clock.ts'
import type { AdminEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { erasedNotesOf } from '../cases/history.ts'
import { readCases } from '../cases/repository.ts'
import { covers, erasuresIn, type Reach } from '../governance/erasure.ts'
import { isAsStated, readFootprints, readStatements, sizeOf } from '../governance/footprints.ts'
import { RECORD_IS_HELD, readHeld } from '../governance/held.ts'
import { Protection } from '../governance/protection.ts'
import { detail, readEvents } from '../ledger/events.ts'
import { latestCutOff, type Redaction, readExpiries, readRedactions } from '../ledger/redactions.ts'
import type { RecordAddress } from '../records/stored-records.ts'
import { COMMENT_ID_LENGTH, COMMENT_MATCHES_ID } from '../sessions/comments.ts'
import type { Check, CheckContext } from './check.ts'

// Removing content leaves every hash whole, so each removal needs an event that allows it.

const PAGE = 5000

/** Content that is gone must be covered by an erasure, or be older than a retention run's cut-off. */
export const removedContentCheck: Check<number> = {
  weight: 0.2,
  async step({ database, inspection, size }, after = -1) {
    const cutOff = async (): Promise<number> => latestCutOff(await readExpiries(database), 'expire_content')
    const rows = await database.query<RecordAddress & { expired_ms: number | null }>(
      `SELECT session_id, turn_id, sequence,
              if(content_status = 'expired', toUnixTimestamp64Milli(received_at), NULL) AS expired_ms
       FROM records
       WHERE sequence > {after:Int64} AND sequence <= {size:UInt64} AND content_status != 'present'
         AND NOT (content_status = 'expired' AND toUnixTimestamp64Milli(received_at) < {before:Int64})
       ORDER BY sequence LIMIT ${PAGE}`,
      { after, size, before: await cutOff() },
    )
    if (rows.length === 0) return { share: 1 }
    // An event comes before its removal, so the events are read again after the rows.
    const [erasuresOf, before] = [await readErasuresByOwner(database), await cutOff()]
    for (const row of rows) {
      if (row.expired_ms !== null && row.expired_ms < before) continue
      // An erasure of changes names no session, and is found by the change's key.
      const owners = row.session_id ? [row.session_id, row.turn_id] : [row.turn_id]
      if (owners.flatMap(erasuresOf).some((erasure) => covers(erasure, row))) continue
      const description = `The content of entry ${row.sequence} is gone, and no erasure or retention run accounts for that.`
      inspection.fault('removed', description, row.sequence, row.session_id)
    }
    const next = rows.length < PAGE || inspection.isFull ? undefined : rows.at(-1)?.sequence
    return { next, share: after / size }
  },
}

const NAMES = { entries: 'emptied ledger entries', content: 'records with expired content' }

/** What is gone must be exactly what the last retention run said, or a held record could pass for an expired one. */
export const footprintCheck: Check<true> = {
  weight: 0.2,
  async step(context) {
    const { database, inspection } = context
    const statements = await readStatements(database)
    const last = statements.at(-1)
    if (!last) return { share: 1 }
    const actual = await readFootprints(database)
    if ((await readStatements(database)).at(-1)?.id !== last.id) return { next: true, share: 0 }

    for (const { sequence } of statements.filter(({ details }) => details.unaccounted)) {
      const description = `The retention run in entry ${sequence} found more gone than earlier runs had removed.`
      inspection.fault('removed', description, sequence)
    }
    for (const what of ['entries', 'content'] as const) {
      const stated = String(last.details[`${what}_after`])
      if (actual[what] === stated) continue
      if (isAsStated(last, what, actual[what])) {
        inspection.warn(`The retention run in entry ${last.sequence} has not finished.`)
      } else if (inspection.report.ok || what === 'entries') {
        const counts = `it states ${sizeOf(stated)}, and there are ${sizeOf(actual[what])}`
        inspection.fault('removed', `The ${NAMES[what]} are not those of entry ${last.sequence}: ${counts}.`)
        if (what === 'content') await nameHeldAndExpired(context)
      }
    }
    return { share: 1 }
  },
}

/** A footprint cannot say which record went. But content that expired after its hold was placed is sure to be wrong. */
async function nameHeldAndExpired({ database, inspection }: CheckContext): Promise<void> {
  const protection = await Protection.read(database)
  const lastPlaced = Math.max(0, ...protection.placed.map(({ event }) => event.sequence))
  const earlier = (await readExpiries(database)).filter(({ sequence }) => sequence < lastPlaced)
  const rows = await database.query<RecordAddress>(
    `SELECT session_id, turn_id, sequence FROM records
     WHERE ${RECORD_IS_HELD} AND content_status = 'expired' AND toUnixTimestamp64Milli(received_at) >= {since:Int64}
     ORDER BY sequence LIMIT 100`,
    { ...(await readHeld(database, protection)), since: latestCutOff(earlier, 'expire_content') },
  )
  for (const { sequence, session_id } of rows)
    inspection.fault('removed', `The content of entry ${sequence} is gone, although it is held.`, sequence, session_id)
}

/** A comment must be as its event says, and may be missing only after an erasure or at the end of its period. */
export const commentsCheck: Check<number> = {
  weight: 0.1,
  async step({ database, inspection, size }, after = 0) {
    const events = await readEvents<AdminEvent>(
      database,
      `type = 'admin' AND sequence > {after:UInt64} AND sequence <= {size:UInt64}
       AND length(${detail('comment_id')}) = ${COMMENT_ID_LENGTH}`,
      { after, size },
      PAGE,
    )
    if (events.length === 0) return { share: 1 }
    const rows = await database.query<{ id: string; is_intact: number }>(
      `SELECT id, min(${COMMENT_MATCHES_ID}) AS is_intact FROM comments WHERE id IN {ids:Array(String)} GROUP BY id`,
      { ids: events.map(({ details }) => String(details.comment_id)) },
    )
    const isIntact = new Map(rows.map((row) => [row.id, Boolean(row.is_intact)]))
    const [erasuresOf, cutOff] = [await readErasuresByOwner(database), latestCutOff(await readExpiries(database))]
    const cases = await readCases(database, [
      ...new Set(events.flatMap(({ details }) => details.case_id?.toString() ?? [])),
    ])
    const erasedNotes = new Set(cases.flatMap((found) => [...erasedNotesOf(found)]))
    for (const { sequence, session_id, turn_id, time, details } of events) {
      const state = isIntact.get(String(details.comment_id))
      const isErased = details.case_id
        ? erasedNotes.has(String(details.comment_id))
        : erasuresOf(session_id ?? turn_id ?? '').some((erasure) => erasure.sequence > sequence)
      // A comment is dated a moment before its event.
      const mayBeGone = isErased || Date.parse(time) - MINUTE < cutOff
      if (state === false)
        inspection.fault('altered', `The comment of entry ${sequence} has been altered.`, sequence, session_id)
      else if (state === undefined && !mayBeGone)
        inspection.fault('removed', `The comment of entry ${sequence} is missing.`, sequence, session_id)
    }
    return { next: events.length < PAGE ? undefined : events.at(-1)?.sequence, share: after / size }
  },
}

/** Returns a look-up of the erasures that name a session or a turn. */
async function readErasuresByOwner(database: Database): Promise<(id: string) => Redaction[]> {
  const byOwner = new Map<string, Redaction[]>()
  for (const erasure of erasuresIn(await readRedactions(database, { after: 0, through: Number.MAX_SAFE_INTEGER }))) {
    for (const id of [erasure.session_id ?? '', ...(erasure.details as Reach).turns])
      byOwner.set(id, [...(byOwner.get(id) ?? []), erasure])
  }
  return (id) => byOwner.get(id) ?? []
}
