import { z } from 'zod'
import { DAY, rfc3339 } from '../../core/clock.ts'
import type { Actor } from '../../core/model/event.ts'
import { randomHex } from '../../core/random.ts'
import type { RetentionConfig } from '../../core/settings/evidence-config.ts'
import type { Database, Parameters } from '../../core/store/database.ts'
import { readState, writeState } from '../../core/store/state.ts'
import { scheduleReattribution } from '../identity/reattribution-jobs.ts'
import { sequenceBefore } from '../ledger/bounds.ts'
import { LEAF_HASH, MATCHES_CHECKSUM } from '../ledger/hashes.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { deleteRows, removeContent } from './erasure.ts'
import { ENTRY_IS_HELD, type Held, RECORD_IS_HELD, readHeld, readHolds } from './holds.ts'

const dueSchema = z
  .object({
    days: z.number(),
    received_before: z.string(),
    due: z.number(),
    held: z.number().describe('Old enough to expire, but kept by a hold'),
  })
  .nullable()

export const retentionPlanSchema = z
  .object({
    content: dueSchema.describe('Counts of records; null if content is kept for ever'),
    metadata: dueSchema.describe('Counts of events; null if metadata is kept for ever'),
  })
  .meta({ id: 'Retention' })
export type RetentionPlan = z.infer<typeof retentionPlanSchema>

/**
 * How far retention has expired the ledger: the feed starts after `sequence`. While `done` is false, some tables may
 * still hold rows that others have already lost.
 */
export interface ExpiryMark {
  sequence: number
  done: boolean
}

export async function readExpiryMark(database: Database): Promise<ExpiryMark> {
  return (await readState<ExpiryMark>(database, 'ledger', 'expired')) ?? { sequence: 0, done: true }
}

const OLD_CONTENT = 'received_at < fromUnixTimestamp64Milli({contentBefore:Int64})'
/**
 * The entries that are old enough to expire. Checkpoints and redactions never expire, because verification needs them.
 * An altered entry is kept too, because emptying it would hide which entry was altered.
 */
const OLD_ENTRY = `sequence <= {through:UInt64} AND type NOT IN ('', 'checkpoint', 'redaction') AND ${MATCHES_CHECKSUM}`

type Scope = Held & { contentBefore: number; metadataBefore: number; through: number }

async function scopeAt(
  database: Database,
  { content_days, metadata_days }: RetentionConfig,
  now: number,
): Promise<Scope> {
  const [contentBefore = 0, metadataBefore = 0] = [content_days, metadata_days].map(
    (days) => days && Math.round(now - days * DAY),
  )
  const through = metadata_days ? await sequenceBefore(database, metadataBefore, await readProgress(database)) : 0
  return { ...(await readHeld(database, await readHolds(database))), contentBefore, metadataBefore, through }
}

async function plan(database: Database, config: RetentionConfig, scope: Scope): Promise<RetentionPlan> {
  async function tally(
    days: number | undefined,
    before: number,
    rows: string,
    isHeld: string,
  ): Promise<RetentionPlan['content']> {
    if (!days) return null
    const [counts] = await database.query<{ due: number; held: number }>(
      `SELECT countIf(${isHeld}) AS held, count() - held AS due FROM ${rows}`,
      scope,
    )
    return { days, received_before: rfc3339(before), due: 0, held: 0, ...counts }
  }
  return {
    content: await tally(
      config.content_days,
      scope.contentBefore,
      `records WHERE content_status = 'present' AND ${OLD_CONTENT}`,
      RECORD_IS_HELD,
    ),
    metadata: await tally(config.metadata_days, scope.metadataBefore, `ledger WHERE ${OLD_ENTRY}`, ENTRY_IS_HELD),
  }
}

/** What a run would remove now. */
export async function planRetention(database: Database, config: RetentionConfig, now: number): Promise<RetentionPlan> {
  return plan(database, config, await scopeAt(database, config, now))
}

/** Each removal is recorded in the ledger before it happens. If a run is interrupted, the next run finishes it. */
export async function runRetention(
  database: Database,
  record: Recorder,
  config: RetentionConfig,
  now: number,
  actor: Actor | null,
): Promise<RetentionPlan> {
  const scope = await scopeAt(database, config, now)
  const { content, metadata } = await plan(database, config, scope)
  const redaction = { type: 'redaction', actor, reason: null } as const
  if (content?.due) {
    await record(
      {
        ...redaction,
        action: 'expire_content',
        details: { received_before: content.received_before, records: content.due },
      },
      'numbered',
    )
    await removeContent(database, 'expired', `${OLD_CONTENT} AND NOT ${RECORD_IS_HELD}`, scope)
  }
  const commentsBefore = Math.max(scope.contentBefore, scope.metadataBefore)
  await deleteRows(
    database,
    'comments',
    'written_ms < {commentsBefore:Int64} AND session_id NOT IN {held:Array(String)}',
    { commentsBefore, held: [...scope.heldSessions, ...scope.heldTurns] },
  )

  const mark = await readExpiryMark(database)
  if (metadata?.due) {
    const details = { received_before: metadata.received_before, through_sequence: scope.through, events: metadata.due }
    await record({ ...redaction, action: 'expire_metadata', details }, 'numbered')
  }
  if (metadata && (metadata.due > 0 || !mark.done))
    await removeMetadata(database, scope, Math.max(mark.sequence, scope.through), now)
  return { content, metadata }
}

async function removeMetadata(
  database: Database,
  scope: Scope & Parameters,
  sequence: number,
  now: number,
): Promise<void> {
  const markAs = (done: boolean): Promise<void> =>
    writeState(database, [
      { collection: 'ledger', id: 'expired', version: 2 * now + Number(done), value: { sequence, done } },
    ])
  await markAs(false)
  // Only the leaf's hash stays, which is all that the tree needs.
  await database.command(
    `ALTER TABLE ledger
     UPDATE expired_leaf_hash = ${LEAF_HASH}, checksum = 0,
            event = '', record_hash = '', session_id = '', subject = '', type = '', action = ''
     WHERE ${OLD_ENTRY} AND NOT ${ENTRY_IS_HELD}`,
    scope,
  )
  for (const table of ['records', 'findings'])
    await deleteRows(database, table, `sequence <= {through:UInt64} AND NOT ${RECORD_IS_HELD}`, scope)
  await deleteRows(
    database,
    'identity_log',
    'time_ms < {metadataBefore:Int64} AND person NOT IN {heldUsers:Array(String)}',
    scope,
  )
  const ended = 'last_sequence <= {through:UInt64} AND session_id NOT IN {heldSessions:Array(String)}'
  await deleteRows(database, 'sessions', ended, scope)
  await deleteRows(database, 'session_index', ended.replace('last_sequence', 'first_sequence'), scope)
  await scheduleReattribution(database, { kind: 'expiry', id: randomHex(), due: 0, through: scope.through })
  await markAs(true)
}
