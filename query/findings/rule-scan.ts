import { z } from 'zod'
import { SECOND } from '../../core/clock.ts'
import type { RecordEvent } from '../../core/model/event.ts'
import type { DetectionsConfig } from '../../core/settings/evidence-config.ts'
import type { Database } from '../../core/store/database.ts'
import { readCollection, replaceState } from '../../core/store/state.ts'
import { readEvents } from '../ledger/events.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { keyOf } from '../records/stored-records.ts'
import { readTurnSessions } from '../records/turn-sessions.ts'
import { foundIn } from './detector.ts'
import type { TextRule } from './rule.ts'
import { customRule } from './rules/custom.ts'
import { isPatternFault, scanText, type TextHit } from './text-scan.ts'

const COLLECTION = 'rule-scan'
const SLICE = { records: 4000, seconds: 30 }
const IDLE_MS = 2 * SECOND

export const ruleScanSchema = z
  .object({
    rule: z.string(),
    state: z.enum(['running', 'done', 'failed']),
    progress: z.number().describe('From 0 to 1'),
    findings: z.number().describe('Raised so far. A turn that already has a finding of this rule gets no second.'),
    error: z.string().nullable(),
  })
  .meta({ id: 'RuleScan' })
export type RuleScan = z.infer<typeof ruleScanSchema>

/** Records are read in their stored order, after `place`. Those after entry `through` meet the rule as they arrive. */
interface SavedScan extends RuleScan {
  through: number
  scanned: number
  place: Place
}

type Place = { session_id: string; turn_id: string; sequence: number }

/** The latest scan of each rule. */
export function readRuleScans(database: Database): Promise<Map<string, SavedScan>> {
  return readCollection(database, COLLECTION)
}

export async function startRuleScan(database: Database, rule: string): Promise<RuleScan> {
  const { sequence: through } = await readProgress(database)
  const place = { session_id: '', turn_id: '', sequence: 0 }
  const scan: SavedScan = { rule, state: 'running', progress: 0, findings: 0, error: null, through, scanned: 0, place }
  await replaceState(database, COLLECTION, rule, scan)
  return scan
}

/** Runs a custom rule over the next stored records, if a scan is under way. Returns the milliseconds until the next step. */
export async function ruleScanStep(database: Database, record: Recorder, config: DetectionsConfig): Promise<number> {
  const scan = [...(await readRuleScans(database)).values()].find(({ state }) => state === 'running')
  if (!scan) return IDLE_MS
  const startedAt = performance.now()
  const configured = config.custom.find(({ name }) => name === scan.rule)
  const failed = (error: string): SavedScan => ({ ...scan, state: 'failed', error })
  const next = configured
    ? await scanSlice(database, record, customRule(configured), scan).catch((error: unknown) =>
        isPatternFault(error) ? failed('The pattern is invalid or too slow.') : Promise.reject(error),
      )
    : failed('The active query node has no such rule in its config file.')
  await replaceState(database, COLLECTION, scan.rule, next)
  // Resting as long as it worked leaves room for new records.
  return performance.now() - startedAt
}

const KEY = '(session_id, turn_id, sequence)'
const placeSql = (name: string): string => `({${name}Session:String}, {${name}Turn:String}, {${name}Sequence:UInt64})`
const placeParameters = (name: string, { session_id, turn_id, sequence }: Place): Record<string, string | number> => ({
  [`${name}Session`]: session_id,
  [`${name}Turn`]: turn_id,
  [`${name}Sequence`]: sequence,
})

async function scanSlice(
  database: Database,
  record: Recorder,
  rule: TextRule<string>,
  scan: SavedScan,
): Promise<SavedScan> {
  const isAfter = `session_id >= {fromSession:String} AND ${KEY} > ${placeSql('from')} AND sequence <= {through:UInt64}`
  const from = { ...placeParameters('from', scan.place), through: scan.through }
  const [last] = await database.query<Place>(
    `SELECT session_id, turn_id, sequence FROM records WHERE ${isAfter} ORDER BY session_id, turn_id, sequence
     LIMIT 1 OFFSET ${SLICE.records - 1}`,
    from,
  )
  const condition = last ? `${isAfter} AND session_id <= {toSession:String} AND ${KEY} <= ${placeSql('to')}` : isAfter
  const parameters = { ...from, ...(last && placeParameters('to', last)) }
  const hits = await scanText(database, { table: 'records', condition, parameters }, [rule], SLICE.seconds)
  const findings = scan.findings + (await raiseNew(database, record, rule, hits))
  if (!last) return { ...scan, state: 'done', progress: 1, findings }
  const scanned = scan.scanned + SLICE.records
  return { ...scan, findings, scanned, place: last, progress: Math.min(1, scanned / scan.through) }
}

/** One finding for each turn, as for new records. Looking at the queue first makes a repeated slice or scan harmless. */
async function raiseNew(
  database: Database,
  record: Recorder,
  rule: TextRule<string>,
  hits: TextHit[],
): Promise<number> {
  if (hits.length === 0) return 0
  const slots = new Map(hits.map(({ position, slot }) => [position, slot]))
  const events = await readEvents<RecordEvent>(database, 'sequence IN {sequences:Array(UInt64)}', {
    sequences: [...slots.keys()],
  })
  const turnOf = ({ turn_id, id }: RecordEvent): string => turn_id ?? keyOf(id)
  const known = await database.query<{ turn: string }>(
    `SELECT DISTINCT if(JSONExtractString(event, 'turn_id') = '', left(JSONExtractString(event, 'event_id'), 32), turn_id) AS turn
     FROM findings WHERE rule = {rule:String} AND turn IN {turns:Array(String)}`,
    { rule: rule.name, turns: events.map(turnOf) },
  )
  const raised = new Set(known.map(({ turn }) => turn))
  const fresh = events.filter((event) => !raised.has(turnOf(event)) && raised.add(turnOf(event)))
  // A record that came before its turn named a session stays filed under none, but its finding is that session's.
  const adopters = await readTurnSessions(database, fresh.filter(({ session_id }) => !session_id).map(turnOf))
  const { name, title, severity } = rule
  await Promise.all(
    fresh.map((event, index) => {
      const { id, sequence, turn_id, step_id, attribution } = event
      const session_id = event.session_id ?? adopters.get(turnOf(event)) ?? null
      const where = { session_id, turn_id, step_id, event_id: id, attribution }
      const description = `${foundIn(slots.get(sequence))} The rule was run over earlier records.`
      // They share one insert, so when the last has been numbered, all have.
      return record(
        { type: 'finding', rule: name, title, severity, description, ...where },
        index === fresh.length - 1 ? 'numbered' : undefined,
      )
    }),
  )
  return fresh.length
}
