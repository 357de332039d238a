import { isDeepStrictEqual } from 'node:util'
import type { OwnEvent } from '../../../core/model/event.ts'
import { type Database, deleteRows } from '../../../core/store/database.ts'
import { applyDecisions, decisionsIn, QUEUED_COLUMNS, queueFindings } from '../../findings/repository.ts'
import { readExpiryMark } from '../../ledger/bounds.ts'
import { detail, readEvents } from '../../ledger/events.ts'
import { readProgress } from '../../ledger/progress.ts'
import type { Check } from '../check.ts'
import { type Difference, reconcile } from './reconcile.ts'

const PAGE = 2000

type Range = { after: number; through: number }
type Row = { id: string; sequence: number; session_id: string }
type FindingDifference = Difference & { id: string; sequence: number }

/** Compares the queue of findings with their events, and with the events that decided them. */
export const findingsCheck: Check<number> = {
  weight: 0.3,
  async step(context, after = -1) {
    const { database, size } = context
    const [last] = await database.query<{ sequence: number }>(
      `SELECT sequence FROM ledger WHERE type = 'finding' AND sequence > {after:Int64} AND sequence <= {size:UInt64}
       ORDER BY sequence LIMIT 1 OFFSET ${PAGE}`,
      { after, size },
    )
    // The last page is open-ended, so that it finds rows beyond the end of the ledger too.
    const range = { after, through: last?.sequence ?? Number.POSITIVE_INFINITY }
    await reconcile<FindingDifference>(context, {
      find: () => find(database, range),
      correct: (differences) => correct(database, differences),
    })
    return { next: last?.sequence, share: after / size }
  },
}

async function find(database: Database, { after, through }: Range): Promise<FindingDifference[]> {
  const published = (await readProgress(database)).sequence
  const within = `sequence > {after:Int64} AND ${Number.isFinite(through) ? `sequence <= ${through}` : 'true'}`
  const stored = await database.query<Row>(
    `SELECT ${Object.keys(QUEUED_COLUMNS).join(', ')}, status, comment_id FROM findings FINAL
     WHERE ${within} ORDER BY sequence LIMIT ${10 * PAGE}`,
    { after },
  )
  const columns = Object.entries(QUEUED_COLUMNS).map(([name, sql]) => `${sql} AS ${name}`)
  const raised = await database.query<Row>(
    `SELECT ${columns.join(', ')} FROM ledger WHERE type = 'finding' AND ${within} ORDER BY sequence LIMIT ${10 * PAGE}`,
    { after },
  )
  const decisions = decisionsIn(await readDecisions(database, raised))
  const mark = await readExpiryMark(database)
  const queued = new Map(stored.map((row) => [row.id, row]))
  const differences = raised.flatMap((row): FindingDifference[] => {
    const { id, sequence, session_id } = row
    const actual = queued.get(id)
    queued.delete(id)
    const expected = { ...row, status: 'open', comment_id: '', ...decisions.get(id) }
    if (sequence > published || isDeepStrictEqual(actual, expected)) return []
    const [kind, what] = actual ? (['altered', 'altered in'] as const) : (['removed', 'removed from'] as const)
    return [
      { kind, id, sequence, session_id, description: `The finding of entry ${sequence} has been ${what} the queue.` },
    ]
  })
  const unproven = [...queued.values()].filter(({ sequence }) => mark.done || sequence > mark.sequence)
  const description = 'The queue has a finding that the ledger does not.'
  return [
    ...differences,
    ...unproven.map(({ id, sequence, session_id }) => ({
      kind: 'inserted' as const,
      id,
      sequence,
      session_id,
      description,
    })),
  ]
}

async function readDecisions(database: Database, findings: { id: string }[]): Promise<OwnEvent[]> {
  if (findings.length === 0) return []
  return readEvents(database, `type = 'admin' AND ${detail('finding_id')} IN {ids:Array(String)}`, {
    ids: findings.map(({ id }) => id),
  })
}

async function correct(database: Database, differences: FindingDifference[]): Promise<void> {
  const ids = differences.map(({ id }) => id)
  await deleteRows(database, 'findings', 'id IN {ids:Array(String)}', { ids })
  // A row that was moved to another number is deleted with the rest, so its own event is found by its id.
  await queueFindings(database, `${QUEUED_COLUMNS.id} IN {ids:Array(String)}`, { ids })
  await applyDecisions(database, await readDecisions(database, differences))
}
