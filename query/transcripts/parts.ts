import type { Database, Parameters } from '../../core/store/database.ts'
import { IN_SESSION } from '../records/stored-records.ts'
import type { SessionSummary } from '../sessions/summary.ts'

// A long session is read a part at a time, so that time and memory follow the size of a part. A part is a run of whole
// turns. A record that names no turn counts as a turn of its own here, so it falls into the part that covers its time.

/** A session with no more records than this has one part. */
const WHOLE_RECORDS = 3000
const PART_RECORDS = 600

/** A turn's place in its session: the sender's time of its first record to arrive, and its id as filed. */
type Place = [start: number, turn: string]

/** The turns from `from` up to, but not including, `to`. An absent end is the session's own. */
export interface Part {
  from?: Place
  to?: Place
}

/** Where a session's records are filed. A turn that has no session is read as a session that has adopted it. */
export type Filing = { session: string; adoptedTurns: string[] }

export function filingOf({ session_id, adopted_turns }: SessionSummary): Filing {
  return { session: session_id, adoptedTurns: adopted_turns }
}

const TURNS = `SELECT turn_id, argMin(sent_ms, sequence) AS start, count() AS size FROM records WHERE ${IN_SESSION} GROUP BY turn_id`

export async function readParts(database: Database, filing: Filing, records: number): Promise<Part[]> {
  if (records <= WHOLE_RECORDS) return [{}]
  // A lone record may belong to the turn after it, as an upload does. So a cut goes between two turns of several
  // records wherever there is such a place.
  const cuts = await database.query<{ place: Place }>(
    `SELECT argMin((start, turn_id), (size = 1, previous_size = 1, start, turn_id)) AS place
     FROM (
       SELECT start, turn_id, size, lagInFrame(size) OVER earlier AS previous_size,
              intDiv(sum(size) OVER earlier - size, ${PART_RECORDS}) AS part
       FROM (${TURNS})
       WINDOW earlier AS (ORDER BY start, turn_id ROWS UNBOUNDED PRECEDING)
     )
     WHERE part > 0
     GROUP BY part ORDER BY part
     SETTINGS output_format_json_named_tuples_as_objects = 0`,
    filing,
  )
  return [undefined, ...cuts].map((cut, index) => ({ from: cut?.place, to: cuts[index]?.place }))
}

/** The condition on `records` that selects a part. */
export function inPart(filing: Filing, { from, to }: Part): [condition: string, parameters: Parameters] {
  if (!from && !to) return [`(${IN_SESSION})`, filing]
  const bounds = [
    from && '(start, turn_id) >= ({fromStart:Int64}, {fromTurn:String})',
    to && '(start, turn_id) < ({toStart:Int64}, {toTurn:String})',
  ]
  const [[fromStart, fromTurn], [toStart, toTurn]] = [from ?? [0, ''], to ?? [0, '']]
  return [
    `(${IN_SESSION}) AND turn_id GLOBAL IN (SELECT turn_id FROM (${TURNS}) WHERE ${bounds.filter(Boolean).join(' AND ')})`,
    { ...filing, fromStart, fromTurn, toStart, toTurn },
  ]
}

/** The index of the part that holds a turn, or -1 if the session has no such turn. */
export async function findPart(database: Database, filing: Filing, parts: Part[], turn: string): Promise<number> {
  if (parts.length === 1) return 0
  const [found] = await database.query<{ start: number }>(
    `SELECT argMin(sent_ms, sequence) AS start FROM records WHERE (${IN_SESSION}) AND turn_id = {turn:String} GROUP BY turn_id`,
    { ...filing, turn },
  )
  if (!found) return -1
  return parts.findIndex(({ to }) => !to || found.start < to[0] || (found.start === to[0] && turn < to[1]))
}

/** The turns whose records name them. Counting those that are made of records without a turn would mean reading all. */
export async function countNamedTurns(database: Database, filing: Filing): Promise<number> {
  const [row] = await database.query<{ turns: number }>(
    `SELECT uniqExact(turn_id) AS turns FROM records WHERE (${IN_SESSION}) AND NOT startsWith(event_id, turn_id)`,
    filing,
  )
  return row?.turns ?? 0
}
