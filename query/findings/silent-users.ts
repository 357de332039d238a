import { DAY, HOUR } from '../../core/clock.ts'
import type { DetectionsConfig } from '../../core/settings/evidence-config.ts'
import type { Database } from '../../core/store/database.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { asConfigured } from './rule.ts'

const WINDOW_DAYS = 3
const MAX_AT_ONCE = 500

/**
 * Raises a finding for each user who keeps opening the add-in while no records arrive, since they may have blocked its
 * requests. A user is reported at most once in each window.
 */
export async function findSilentUsers(
  database: Database,
  record: Recorder,
  config: DetectionsConfig,
  now: number,
): Promise<void> {
  const [rule] = asConfigured(
    [{ name: 'silent_user', title: 'A user whose records do not arrive', severity: 'medium' }],
    config,
  )
  if (!rule) return
  const recent = 'recorded_at >= fromUnixTimestamp64Milli({since:Int64})'
  const userId = "JSONExtractString(event, 'attribution', 'user', 'id')"
  const silent = await database.query<{ named: string; calls: number }>(
    `SELECT ${userId} AS id, any(JSONExtractRaw(event, 'user')) AS named, count() AS calls
     FROM ledger WHERE type = 'bootstrap' AND ${recent}
     GROUP BY id
     HAVING id != '' AND calls >= {calls:UInt32} AND toUnixTimestamp64Milli(min(recorded_at)) < {settled:Int64}
        AND id NOT IN (SELECT arrayJoin(if(level = 'conflict', candidate_keys, user_keys)) FROM sessions
                       WHERE toUnixTimestamp64Milli(last_received_at) >= {since:Int64})
        AND id NOT IN (SELECT ${userId} FROM ledger WHERE type = 'finding' AND ${recent} AND JSONExtractString(event, 'rule') = 'silent_user')
     LIMIT ${MAX_AT_ONCE}`,
    { since: now - WINDOW_DAYS * DAY, settled: now - HOUR, calls: config.silent_user_calls },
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
}
