import { createHash } from 'node:crypto'
import type { Details, OwnEvent } from '../../core/model/event.ts'
import type { Database, Parameters } from '../../core/store/database.ts'
import { readEvents } from '../ledger/events.ts'

// A cut-off time alone would let anybody remove an old record that a hold keeps, and call it expired. So the event of
// each retention run states exactly what is gone before and after it, as a count and a hash of the entries' numbers.

/** What retention can remove: the event of a ledger entry, and the content of a record. */
export const REMOVABLE = {
  entries: { table: 'ledger', isGone: "type = ''" },
  content: { table: 'records', isGone: "content_status = 'expired'" },
} as const
export type Removable = keyof typeof REMOVABLE
export type Footprints = Record<Removable, string>

/** The event with which a ledger of release 0.1.0 states what that release had removed. */
export const CARRY_OVER_LEDGER = 'carry_over_ledger'

const BUCKET = 2 ** 20

/** Identifies the set of rows that meet `condition`. By default those are the rows that are gone. */
export async function footprintOf(
  database: Database,
  what: Removable,
  condition: string = REMOVABLE[what].isGone,
  parameters: Parameters = {},
): Promise<string> {
  // Bitmaps take one bit for each row at most, and small blocks keep only a few of them unpacked at a time.
  const buckets = await database.query<{ rows: number; hash: string }>(
    `SELECT bitmapCardinality(numbers) AS rows, hex(SHA256(toString(arraySort(bitmapToArray(numbers))))) AS hash
     FROM (
       SELECT intDiv(sequence, ${BUCKET}) AS bucket, groupBitmapState(sequence) AS numbers
       FROM ${REMOVABLE[what].table} WHERE ${condition}
       GROUP BY bucket
     )
     ARRAY JOIN [1] AS once
     ORDER BY bucket`,
    parameters,
  )
  const hash = createHash('sha256')
  for (const bucket of buckets) hash.update(bucket.hash)
  return `${buckets.reduce((sum, { rows }) => sum + rows, 0)}:${hash.digest('hex')}`
}

export async function readFootprints(database: Database): Promise<Footprints> {
  return { entries: await footprintOf(database, 'entries'), content: await footprintOf(database, 'content') }
}

export function sizeOf(footprint: string): number {
  return Number.parseInt(footprint, 10)
}

export function footprintDetails(before: Footprints, after: Footprints): Details {
  return {
    entries_before: before.entries,
    entries_after: after.entries,
    content_before: before.content,
    content_after: after.content,
  }
}

/** An event that says what is gone. */
export type Statement = Extract<OwnEvent, { type: 'admin' | 'redaction' }>

/** Oldest first. Empty if retention has never run, or only under release 0.1.0. */
export async function readStatements(database: Database): Promise<Statement[]> {
  const events = await readEvents<Statement>(
    database,
    `type = 'redaction' AND action != 'erase_content' OR type = 'admin' AND action = '${CARRY_OVER_LEDGER}'`,
  )
  return events.filter(({ details }) => details.entries_after)
}

/** Removing is one statement, so a run that is under way or was cut short leaves the one footprint or the other. */
export function isAsStated({ details }: Statement, what: Removable, actual: string): boolean {
  return actual === details[`${what}_before`] || actual === details[`${what}_after`]
}
