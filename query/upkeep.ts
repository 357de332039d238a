import { Gauge, type Registry } from 'prom-client'
import { type Clock, HOUR, MINUTE, SECOND } from '../core/clock.ts'
import type { Logger } from '../core/log.ts'
import type { Settings } from '../core/settings/environment.ts'
import type { Database } from '../core/store/database.ts'
import { forgetEndedLogins } from './api/access/logins.ts'
import { BackgroundVerification } from './evidence/background-verification.ts'
import { rebuildStep } from './evidence/rebuild.ts'
import { ruleScanStep } from './findings/rule-scan.ts'
import { findSilentUsers } from './findings/silent-users.ts'
import type { Retention } from './governance/retention.ts'
import { UpstreamRedactions } from './governance/upstream-redactions.ts'
import type { Recorder } from './ledger/recorder.ts'

const RETRY_MS = 20 * SECOND

export interface Work {
  name: string
  pass(signal: AbortSignal): Promise<number>
}

export interface UpkeepParts {
  database: Database
  record: Recorder
  retention: Retention
  settings: Settings
  registry: Registry
  log: Logger
  clock: Clock
}

/** The chores of the active node. One that has an interval runs at the start too, and a failure is retried sooner. */
export function upkeep(parts: UpkeepParts): Work[] {
  const { database, record, retention, settings, clock } = parts
  function every(interval: number, name: string, chore: (now: number) => Promise<unknown>): Work {
    let doneAt = Number.NEGATIVE_INFINITY
    async function pass(): Promise<number> {
      const now = clock()
      if (Math.abs(now - doneAt) >= interval) {
        if ((await chore(now)) === 'too early') return RETRY_MS
        doneAt = now
      }
      return SECOND
    }
    return { name, pass }
  }

  const { content_days, metadata_days, every_hours } = settings.config.retention
  const expiring = every(every_hours * HOUR, 'Retention', () => retention.run(null))
  const verification = new BackgroundVerification(parts)
  const redactions = new UpstreamRedactions(database, record)
  return [
    every(HOUR, 'The search for silent users', (now) =>
      findSilentUsers(database, record, settings.config.detections, now),
    ),
    every(HOUR, 'Forgetting ended sign-ins', (now) => forgetEndedLogins(database, now)),
    every(10 * MINUTE, 'Finishing a retention run', () => retention.finish()),
    ...(content_days || metadata_days ? [whileClockIsBelieved(expiring, parts)] : []),
    { name: 'Erasing versions that were redacted upstream', pass: (signal) => redactions.pass(signal) },
    { name: 'Running a rule over the past', pass: () => ruleScanStep(database, record, settings.config.detections) },
    { name: 'Rebuilding', pass: (signal) => rebuildStep(database, settings, signal) },
    { name: 'Verifying in the background', pass: (signal) => verification.pass(signal) },
  ]
}

function whileClockIsBelieved({ name, pass }: Work, { retention, registry, log }: UpkeepParts): Work {
  const gauge = new Gauge({
    name: 'audit_retention_waiting',
    help: '1 while scheduled retention waits because the system clock has jumped',
    registers: [registry],
  })
  let wasWaiting = false
  return {
    name,
    async pass(signal) {
      const { waiting } = retention
      if (waiting && !wasWaiting) log.warn(waiting)
      wasWaiting = waiting !== null
      gauge.set(Number(wasWaiting))
      return waiting ? SECOND : pass(signal)
    },
  }
}
