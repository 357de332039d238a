import { type Clock, HOUR, SECOND } from '../core/clock.ts'
import type { Settings } from '../core/settings/environment.ts'
import type { Database } from '../core/store/database.ts'
import { forgetEndedLogins } from './api/access/logins.ts'
import { findSilentUsers } from './findings/silent-users.ts'
import { finishErasures } from './governance/erasure.ts'
import { runRetention } from './governance/retention.ts'
import type { Recorder } from './ledger/recorder.ts'

export interface Work {
  name: string
  pass(signal: AbortSignal): Promise<number>
}

/** The periodic chores. Each runs at start-up and then at its interval; one that fails is retried sooner. */
export function upkeep(database: Database, record: Recorder, { config }: Settings, clock: Clock): Work[] {
  function every(interval: number, name: string, chore: (now: number) => Promise<unknown>): Work {
    let doneAt = Number.NEGATIVE_INFINITY
    async function pass(): Promise<number> {
      const now = clock()
      if (Math.abs(now - doneAt) >= interval) {
        await chore(now)
        doneAt = now
      }
      return SECOND
    }
    return { name, pass }
  }
  const { retention, detections } = config
  const expires = retention.content_days || retention.metadata_days
  return [
    every(30 * SECOND, 'Erasure', () => finishErasures(database)),
    every(HOUR, 'The search for silent users', (now) => findSilentUsers(database, record, detections, now)),
    every(HOUR, 'Forgetting ended sign-ins', (now) => forgetEndedLogins(database, now)),
    ...(expires
      ? [
          every(retention.every_hours * HOUR, 'Retention', (now) =>
            runRetention(database, record, retention, now, null),
          ),
        ]
      : []),
  ]
}
