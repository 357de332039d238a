import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Gauge, type Registry } from 'prom-client'
import { z } from 'zod'
import { type Clock, DAY, MINUTE, rfc3339, SECOND } from '../../core/clock.ts'
import { writeFileDurably } from '../../core/durable-file.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { readState, replaceState } from '../../core/store/state.ts'
import { parseObject } from '../../core/text/parse-object.ts'
import { VERSION } from '../../core/version.ts'
import { asConfigured } from '../findings/rule.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { type Fault, reportSchema } from './report.ts'
import { beginVerification, continueVerification, type VerificationRun } from './verify.ts'

/** After each step it rests this many times as long, so that it takes a tenth of one core. */
const REST = 9
/** A small store is checked every few minutes, and a large one once a day or as often as it can be. */
const INTERVAL = { timesTheWork: 100, shortest: 5 * MINUTE, longest: DAY }
const AFTER_START_MS = 20 * SECOND
const SAVE_EVERY_MS = 10 * SECOND
const FAULTS_SHOWN = 20

export const verificationSchema = z
  .object({
    progress: z.number().nullable().describe('Of the run that is under way, from 0 to 1; null between runs'),
    last: reportSchema
      .extend({ finished_at: z.string(), fault_count: z.number() })
      .nullable()
      .describe(`The last complete run, with its first ${FAULTS_SHOWN} faults`),
  })
  .meta({ id: 'BackgroundVerification' })
export type Verification = z.infer<typeof verificationSchema>

/** A copy for every node to show. Nothing is decided by it. */
export async function readVerification(database: Database): Promise<Verification> {
  return (await readState<Verification>(database, 'upkeep', 'verification')) ?? { progress: null, last: null }
}

/** Kept in the data directory, where somebody who can write to the database cannot skip part of a run. */
interface Saved extends Verification {
  /** A position means nothing in another ledger, or to another release. */
  scope: string
  run: (VerificationRun & { workedMs: number }) | null
  nextAt: number
  /** The faults for which a finding has been raised. */
  reported: string[]
}

interface Parts {
  database: Database
  settings: Settings
  record: Recorder
  registry: Registry
  clock: Clock
}

/** Runs `verify` over and over, a small step at a time. A new fault raises a finding. */
export class BackgroundVerification {
  readonly #parts: Parts
  readonly #path: string
  readonly #notBefore = performance.now() + AFTER_START_MS
  #state: Saved | undefined
  #savedAt = 0

  constructor(parts: Parts) {
    this.#parts = parts
    this.#path = join(parts.settings.dataDir, 'verification.json')
    this.#addMetrics()
  }

  async pass(signal: AbortSignal): Promise<number> {
    const { database, settings, clock } = this.#parts
    if (performance.now() < this.#notBefore) return SECOND
    this.#state ??= await this.#load()
    const state = this.#state
    if (!state.run && clock() < state.nextAt && state.nextAt - clock() <= INTERVAL.longest) return SECOND
    state.run ??= { ...(await beginVerification(database, settings)), workedMs: 0 }

    const startedAt = performance.now()
    const { next, share } = await continueVerification(state.run, { database, settings, outside: [], signal })
    const stepMs = performance.now() - startedAt
    state.run.workedMs += stepMs
    state.progress = share
    const hasRaised = await this.#raiseIfNew(state, state.run.report.faults)
    if (!next) this.#finish(state, state.run)
    if (!next || hasRaised || performance.now() - this.#savedAt > SAVE_EVERY_MS) await this.#save(state)
    return REST * stepMs
  }

  async #load(): Promise<Saved> {
    const { ledger_id, sequence } = await readProgress(this.#parts.database)
    const fresh = { scope: `${VERSION}/${ledger_id}`, progress: null, last: null, run: null, nextAt: 0, reported: [] }
    const saved = existsSync(this.#path) ? parseObject<Saved>(readFileSync(this.#path, 'utf8')) : {}
    return saved.scope === fresh.scope && (saved.run?.size ?? 0) <= sequence ? { ...fresh, ...saved } : fresh
  }

  async #save(state: Saved): Promise<void> {
    await writeFileDurably(this.#path, JSON.stringify(state))
    await replaceState(this.#parts.database, 'upkeep', 'verification', { progress: state.progress, last: state.last })
    this.#savedAt = performance.now()
  }

  #finish(state: Saved, { report, workedMs }: NonNullable<Saved['run']>): void {
    const now = this.#parts.clock()
    const { faults } = report
    state.last = {
      ...report,
      faults: faults.slice(0, FAULTS_SHOWN),
      fault_count: faults.length,
      finished_at: rfc3339(now),
    }
    state.nextAt = now + Math.min(INTERVAL.longest, Math.max(INTERVAL.shortest, INTERVAL.timesTheWork * workedMs))
    // A fault that has been mended raises a finding again if it comes back.
    Object.assign(state, { run: null, progress: null, reported: faults.map(identityOf) })
  }

  async #raiseIfNew(state: Saved, faults: Fault[]): Promise<boolean> {
    const { record, settings } = this.#parts
    const known = new Set(state.reported)
    const [first, ...others] = faults.filter((fault) => !known.has(identityOf(fault)))
    const [rule] = asConfigured(
      [{ name: 'integrity_fault', title: 'The stored trail does not verify', severity: 'critical' }],
      settings.config.detections,
    )
    if (!first || !rule) return false
    const more = others.length > 0 ? ` There are ${others.length} more faults.` : ''
    const description = `${first.description}${more} "agent-audit verify" gives the details.`
    const { name, title, severity } = rule
    await record({ type: 'finding', rule: name, title, severity, description, event_id: null })
    state.reported.push(...[first, ...others].map(identityOf))
    return true
  }

  #addMetrics(): void {
    const gauges: [name: string, help: string, read: (state: Verification) => number][] = [
      [
        'progress',
        'How far the background check has come, from 0 to 1; 0 between runs',
        (state) => state.progress ?? 0,
      ],
      ['faults', 'Faults that the last complete background check found', (state) => state.last?.fault_count ?? 0],
      [
        'finished_timestamp_seconds',
        'When the last complete background check ended; 0 if none has',
        (state) => (state.last ? Date.parse(state.last.finished_at) / SECOND : 0),
      ],
    ]
    for (const [name, help, read] of gauges) {
      const gauge: Gauge = new Gauge({
        name: `audit_verification_${name}`,
        help,
        registers: [this.#parts.registry],
        collect: () => gauge.set(this.#state ? read(this.#state) : 0),
      })
    }
  }
}

function identityOf({ kind, sequence, session_id }: Fault): string {
  return JSON.stringify([kind, sequence, session_id])
}
