import { setTimeout as sleep } from 'node:timers/promises'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { covers } from '../governance/erasure.ts'
import { readExpiryMark } from '../governance/retention.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Redaction } from '../ledger/redactions.ts'
import { readRedactions } from '../ledger/redactions.ts'
import { readOwnCheckpoint } from './notary.ts'
import { Inspection, type Report } from './report.ts'
import type { Checkpoint } from './signed-note.ts'
import { originOf, readTrustedKeys } from './signing-key.ts'
import { verifyLedger } from './verify-ledger.ts'
import { verifyRecords } from './verify-records.ts'

const PAGE = 5000
const PATIENCE_MS = 8000
const POLL_MS = 200

/** Checks everything stored against the ledger, and the ledger against its checkpoints. Yields progress from 0 to 1. */
export async function* verifyStore(
  database: Database,
  settings: Settings,
  outside: Checkpoint[] = [],
): AsyncGenerator<number, Report> {
  const inspection = new Inspection()
  const own = readOwnCheckpoint(settings)
  const { sequence: size, ledger_id } = await readProgress(database)
  const checkpoints = [
    ...(own ? [{ ...own, source: 'The last checkpoint that this node signed' }] : []),
    ...outside.map((checkpoint) => ({ ...checkpoint, source: `The outside checkpoint of size ${checkpoint.size}` })),
  ]
  const ledger = verifyLedger(
    database,
    { origin: originOf(ledger_id), size, trustedKeys: readTrustedKeys(settings), checkpoints },
    inspection,
  )
  let step = await ledger.next()
  for (; !step.done; step = await ledger.next()) yield step.value / size / 2

  const expiring = await readExpiring(database, inspection)
  for await (const share of verifyRecords(database, { through: size, expiring }, inspection)) yield 0.5 + share / 2
  await findUnaccountedRemovals(database, step.value, inspection)
  await findStrays(database, inspection)
  return inspection.report
}

/**
 * The last entry that a retention run in progress covers, or 0 if there is none. Anyone with database access could
 * write the expiry mark, so it counts only if a `redaction` event backs it.
 */
async function readExpiring(database: Database, inspection: Inspection): Promise<number> {
  const { sequence, done } = await readExpiryMark(database)
  if (done) return 0
  const redactions = await readRedactions(database, { after: 0, through: (await readProgress(database)).sequence })
  const reaches = ({ action, details }: Redaction): boolean =>
    action === 'expire_metadata' && Number(details.through_sequence) >= sequence
  if (redactions.some(reaches)) {
    inspection.warn(`A retention run is under way, so records of expired entries up to ${sequence} may remain.`)
    return sequence
  }
  inspection.fault('inserted', `A retention run up to entry ${sequence} is marked as begun, and has no event.`)
  return 0
}

/**
 * Removing content does not break any hash, so each removal is checked against the `redaction` event that allows it.
 */
async function findUnaccountedRemovals(database: Database, known: Redaction[], inspection: Inspection): Promise<void> {
  type Row = { session_id: string; turn_id: string; sequence: number }
  const redactions = [...known]
  const cutOff = (): number =>
    Math.max(
      0,
      ...redactions.map(({ action, details }) =>
        action === 'expire_content' ? Date.parse(String(details.received_before)) : 0,
      ),
    )
  const catchUp = async (): Promise<number> =>
    redactions.push(
      ...(await readRedactions(database, {
        after: redactions.at(-1)?.sequence ?? 0,
        through: Number.MAX_SAFE_INTEGER,
      })),
    )
  await catchUp()
  for (let after = -1; !inspection.isFull; ) {
    const rows = await database.query<Row>(
      `SELECT session_id, turn_id, sequence FROM records
       WHERE sequence > {after:Int64} AND content_status != 'present'
         AND NOT (content_status = 'expired' AND toUnixTimestamp64Milli(received_at) < {before:Int64})
       ORDER BY sequence LIMIT ${PAGE}`,
      { after, before: cutOff() },
    )
    await catchUp()
    for (const row of rows.filter((row) => !redactions.some((redaction) => covers(redaction, row)))) {
      inspection.fault(
        'removed',
        `The content of entry ${row.sequence} is gone, and no erasure or retention run accounts for that.`,
        row.sequence,
        row.session_id,
      )
    }
    if (rows.length < PAGE) return
    after = rows.at(-1)?.sequence ?? after
  }
}

/**
 * Reports rows numbered beyond the end of the ledger. A batch in progress has such rows too, so this waits briefly to
 * see whether the end moves past them.
 */
async function findStrays(database: Database, inspection: Inspection): Promise<void> {
  type Stray = { sequence: number; session_id: string; place: string }
  const before = await readProgress(database)
  const strays = await database.query<Stray>(
    `(SELECT sequence, session_id, 'ledger' AS place FROM ledger WHERE sequence > {size:UInt64} ORDER BY sequence DESC LIMIT 20)
     UNION ALL
     (SELECT sequence, session_id, 'records' AS place FROM records WHERE sequence > {size:UInt64} ORDER BY sequence DESC LIMIT 20)`,
    { size: before.sequence },
  )
  const last = Math.max(0, ...strays.map(({ sequence }) => sequence))
  let size = before.sequence
  for (let waited = 0; size < last && waited < PATIENCE_MS; waited += POLL_MS) {
    await sleep(POLL_MS)
    size = (await readProgress(database)).sequence
    if (size > before.sequence) break
  }
  for (const { sequence, session_id, place } of strays.filter(({ sequence }) => sequence > size)) {
    inspection.fault(
      'inserted',
      `The table ${place} has a row numbered ${sequence}, beyond the end of the ledger.`,
      sequence,
      session_id,
    )
  }
}
