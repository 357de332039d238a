import { DAY, HOUR, MINUTE } from '../../core/clock.ts'
import type { DetectionsConfig } from '../../core/settings/evidence-config.ts'
import { MANAGED_AGENTS } from '../../core/sources/managed-agents/record.ts'
import type { Database } from '../../core/store/database.ts'
import { readHorizon } from '../ledger/horizon.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { asConfigured } from './rule.ts'

const WINDOW_DAYS = 3
const MAX_AT_ONCE = 500
/** While records have been waiting for longer than this, nobody can be said to be silent. */
const MAX_LAG_MS = 10 * MINUTE

/**
 * Raises a finding for each user who keeps opening the add-in while no records arrive, since they may have blocked its
 * requests. A user is reported at most once in each window.
 */
export async function findSilentUsers(
  database: Database,
  record: Recorder,
  config: DetectionsConfig,
  now: number,
): Promise<'too early' | undefined> {
  const [rule] = asConfigured(
    [{ name: 'silent_user', title: 'A user whose records do not arrive', severity: 'medium' }],
    config,
  )
  if (!rule) return undefined
  const horizon = await readHorizon(database, now)
  if (now - horizon > MAX_LAG_MS) return 'too early'
  // A batch is in the ledger before its sessions are saved, so only published entries count.
  const { sequence: published } = await readProgress(database)
  const receivedMs =
    "toUnixTimestamp64Milli(parseDateTime64BestEffortOrZero(JSONExtractString(event, 'received_at'), 3, 'UTC'))"
  const recent = 'recorded_at >= fromUnixTimestamp64Milli({since:Int64})'
  const userId = "JSONExtractString(event, 'attribution', 'user', 'id')"
  const silent = await database.query<{ named: string; calls: number }>(
    `SELECT ${userId} AS id, any(JSONExtractRaw(event, 'user')) AS named, count() AS calls
     FROM ledger WHERE type = 'bootstrap' AND ${recent} AND sequence <= {published:UInt64} AND ${receivedMs} <= {horizon:Int64}
     GROUP BY id
     HAVING id != '' AND calls >= {calls:UInt32} AND min(${receivedMs}) < {horizon:Int64} - ${HOUR}
        AND id NOT IN (SELECT arrayJoin(user_keys) FROM sessions
                       WHERE toUnixTimestamp64Milli(last_received_at) >= {since:Int64} AND source != {unattended:String})
        AND id NOT IN (SELECT ${userId} FROM ledger WHERE type = 'finding' AND ${recent} AND JSONExtractString(event, 'rule') = 'silent_user')
     LIMIT ${MAX_AT_ONCE}`,
    // An agent that runs unattended in a user's name shows nothing about their add-in.
    { since: now - WINDOW_DAYS * DAY, horizon, published, calls: config.silent_user_calls, unattended: MANAGED_AGENTS },
  )
  const { name, title, severity } = rule
  await Promise.all(
    silent.map(({ named, calls }) => {
      const description = `The add-in called /bootstrap ${calls} times in ${WINDOW_DAYS} days, and no record came. Its requests may be blocked.`
      return record({
        type: 'finding',
        rule: name,
        title,
        severity,
        description,
        event_id: null,
        attribution: { level: 'verified', user: JSON.parse(named) },
      })
    }),
  )
  return undefined
}
