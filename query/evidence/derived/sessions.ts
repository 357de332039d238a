import { SECOND } from '../../../core/clock.ts'
import { randomHex } from '../../../core/random.ts'
import { type Database, deleteRows } from '../../../core/store/database.ts'
import { readJobs, scheduleReattribution, sessionsAffected } from '../../identity/reattribution-jobs.ts'
import { readExpiryMark } from '../../ledger/bounds.ts'
import type { Check, CheckContext } from '../check.ts'
import { compareSessions, type Part } from './compare-sessions.ts'
import { type Difference, reconcile, waitUntil } from './reconcile.ts'

const PAGE = { records: 10_000, sessions: 1000 }
const PATIENCE_MS = 10 * SECOND

interface Position {
  after: string
  records: number
}

/** Makes every session afresh, and compares it with `sessions` and `session_index`. */
export const sessionsCheck: Check<Position> = {
  weight: 10,
  async step(context, from) {
    const { database, size } = context
    const withRecords = await database.query<{ session_id: string; records: number }>(
      `SELECT session_id, count() AS records
       FROM (SELECT session_id FROM records WHERE session_id > {after:String} ORDER BY session_id LIMIT ${PAGE.records})
       GROUP BY session_id ORDER BY session_id LIMIT ${PAGE.sessions}`,
      { after: from?.after ?? '' },
    )
    const last = withRecords.at(-1)?.session_id
    const listed = await database.query<{ session_id: string }>(
      `SELECT session_id FROM sessions FINAL
       WHERE ${from ? 'session_id > {after:String}' : 'true'} AND ${last ? 'session_id <= {last:String}' : 'true'}
       ORDER BY session_id LIMIT ${2 * PAGE.sessions}`,
      { after: from?.after ?? '', last: last ?? '' },
    )
    const ids = [...new Set([...withRecords, ...listed].map((row) => row.session_id))]
    if (ids.length === 0) return { share: 1 }
    await reconcile<Difference>(context, {
      find: (suspects) => (suspects ? lookAgain(context, idsOf(suspects)) : find(database, ids)),
      correct: (differences) => correct(context, idsOf(differences)),
    })
    const after = (listed.length === 2 * PAGE.sessions || !last ? listed.at(-1)?.session_id : last) ?? ''
    const records = withRecords.reduce((sum, row) => sum + row.records, from?.records ?? 0)
    return { next: { after, records }, share: records / size }
  },
}

function idsOf(differences: Difference[]): string[] {
  return differences.map(({ session_id }) => session_id ?? '')
}

async function find(database: Database, ids: string[]): Promise<Difference[]> {
  return [...(await compareSessions(database, ids))].map(([id, parts]) => differenceOf(id, parts))
}

function differenceOf(session_id: string, parts: Part[]): Difference {
  if (parts.includes('missing'))
    return {
      kind: 'removed',
      session_id,
      description: 'A session has records, and is missing from the list of sessions.',
    }
  if (parts.includes('invented'))
    return { kind: 'inserted', session_id, description: 'The list of sessions has a session that has no records.' }
  const description = `A session is not stored as its records and the ledger give it. What differs: ${parts.join('; ')}.`
  return { kind: 'altered', session_id, description }
}

/** New evidence, a revocation or retention reaches a summary a moment later. That lag is no fault. */
async function lookAgain(context: CheckContext, ids: string[]): Promise<Difference[]> {
  const { database, inspection, signal, onCorrected } = context
  const isSettled = async (): Promise<boolean> =>
    (await readExpiryMark(database)).done && (await readJobs(database)).every(({ due }) => due > 0)
  await waitUntil(isSettled, PATIENCE_MS, signal)
  const [mark, jobs] = [await readExpiryMark(database), await readJobs(database)]
  const differing = await compareSessions(database, ids)
  if (!onCorrected) {
    const pending = [...jobs, ...(await readJobs(database))]
    if (!mark.done) pending.push({ kind: 'expiry', id: '', due: 0, round: 0, through: mark.sequence })
    const being = async (isImport: boolean): Promise<string[]> =>
      sessionsAffected(
        database,
        pending.filter(({ kind }) => (kind === 'sightings') === isImport),
      )
    const [remade, rematched] = [new Set(await being(false)), new Set(await being(true))]
    for (const [id, parts] of differing) {
      const isOnlyEvidence = parts.every(
        (part) => part === 'the evidence for its user' || part === 'its place in the list',
      )
      if (!remade.has(id) && !(rematched.has(id) && isOnlyEvidence)) continue
      differing.delete(id)
      inspection.warn('Some sessions are being brought up to date, and were not compared.')
    }
  }
  return [...differing].map(([id, parts]) => differenceOf(id, parts))
}

/** Only the sequencer writes summaries, so that a record which arrives meanwhile cannot be lost from one. */
async function correct({ database, signal }: CheckContext, sessions: string[]): Promise<void> {
  // The list tolerates any other wrong row of the index, and the sequencer adds those that are missing.
  const misleading = await database.query<{ session_id: string }>(
    `SELECT DISTINCT session_id FROM session_index
     INNER JOIN (
       SELECT session_id, max(sequence) AS last FROM records WHERE session_id IN {sessions:Array(String)} GROUP BY session_id
     ) AS filed USING session_id
     WHERE first_sequence > last`,
    { sessions },
  )
  const ids = misleading.map((row) => row.session_id)
  await deleteRows(database, 'session_index', 'session_id IN {ids:Array(String)}', { ids })
  const id = randomHex()
  await scheduleReattribution(database, { kind: 'sessions', id, due: 0, sessions })
  const isDone = async (): Promise<boolean> => (await readJobs(database)).every((job) => job.id !== id)
  await waitUntil(isDone, Number.POSITIVE_INFINITY, signal)
}
