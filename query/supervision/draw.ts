import { z } from 'zod'
import type { Database } from '../../core/store/database.ts'
import { readSummaries } from '../sessions/repository.ts'
import type { LedgerRange } from './ledger-range.ts'

/**
 * A number from 0 to below 100. The record hash covers a random salt that the collector chose after the sender had
 * sent the record, so the sender can neither pick nor foresee it.
 */
export function drawOf(recordHash: string): number {
  return (Number.parseInt(recordHash.slice(0, 8), 16) / 2 ** 32) * 100
}

export async function readRecordHashes(database: Database, sequences: number[]): Promise<Map<number, string>> {
  if (sequences.length === 0) return new Map()
  const rows = await database.query<{ sequence: number; hash: string }>(
    `SELECT sequence, lower(hex(record_hash)) AS hash FROM ledger
     WHERE sequence IN {sequences:Array(UInt64)} AND record_hash != ''`,
    { sequences },
  )
  return new Map(rows.map(({ sequence, hash }) => [sequence, hash]))
}

export const drawSchema = z
  .object({
    session_id: z.string(),
    first_sequence: z.number(),
    drawn_from: z.number().nullable().describe("The session's first ledger entry that is not housekeeping"),
    record_hash: z.string().nullable().describe("That entry's record hash, in hex"),
    draw: z.number().nullable().describe('The session is in the sample if this is below `sample_percent`'),
    queued: z.boolean().describe('Whether it has ever been queued, for any reason'),
  })
  .meta({ id: 'Draw' })
export type Draw = z.infer<typeof drawSchema>

/** The draws of the sessions that began in the range, in the order of their arrival. */
export async function listDraws(database: Database, range: LedgerRange, limit: number): Promise<Draw[]> {
  const rows = await database.query<{ session_id: string; first_sequence: number }>(
    `SELECT session_id, first_sequence FROM sessions FINAL
     WHERE first_sequence > {after:UInt64} AND first_sequence <= {through:UInt64} AND NOT is_routine
     ORDER BY first_sequence
     LIMIT {limit:UInt32}`,
    { ...range, limit },
  )
  const summaries = await readSummaries(
    database,
    rows.map(({ session_id }) => session_id),
  )
  const hashes = await readRecordHashes(
    database,
    [...summaries.values()].flatMap(({ activity }) => activity?.first ?? []),
  )
  return rows.map((row) => {
    const summary = summaries.get(row.session_id)
    const drawn_from = summary?.activity?.first ?? null
    const record_hash = hashes.get(drawn_from ?? 0) ?? null
    const draw = record_hash === null ? null : drawOf(record_hash)
    return { ...row, drawn_from, record_hash, draw, queued: Boolean(summary?.queuing) }
  })
}
