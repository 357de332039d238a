import { type Clock, type ClockStep, DAY, HOUR, MINUTE, rfc3339 } from '../../core/clock.ts'
import type { Actor, Details } from '../../core/model/event.ts'
import type { RetentionConfig } from '../../core/settings/evidence-config.ts'
import { BELIEVE_AFTER_MS } from '../../core/steady-clock.ts'
import { type Database, deleteRows, hasRows } from '../../core/store/database.ts'
import { readExpiryMark, saveExpiryMark } from '../ledger/bounds.ts'
import { LEAF_HASH } from '../ledger/hashes.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { expiredThrough, readExpiries } from '../ledger/redactions.ts'
import { Problem } from '../problem.ts'
import { removeContent } from './erasure.ts'
import { expireSightings, finishExpiry } from './expired-metadata.ts'
import {
  type Footprints,
  footprintDetails,
  footprintOf,
  isAsStated,
  REMOVABLE,
  readFootprints,
  readStatements,
  sizeOf,
} from './footprints.ts'
import { ENTRY_IS_HELD, RECORD_IS_HELD, readListedSessions } from './held.ts'
import { CARRY_OVER_HOLD, PLACE_HOLD } from './holds.ts'
import { Protection } from './protection.ts'
import {
  countDue,
  type DueCounts,
  OLD_CONTENT,
  OLD_ENTRY,
  type RetentionPlan,
  type RunTime,
  readScope,
  type Scope,
} from './retention-plan.ts'

const MAX_ATTEMPTS = 5
const DUE_CONTENT = `${OLD_CONTENT} AND NOT ${RECORD_IS_HELD}`
const DUE_ENTRY = `${OLD_ENTRY} AND NOT ${ENTRY_IS_HELD}`
const DUE_RECORD = `sequence <= {through:UInt64} AND NOT ${RECORD_IS_HELD}`
const DUE_COMMENT = `written_ms < greatest({contentBefore:Int64}, {metadataBefore:Int64})
  AND session_id NOT IN {heldSessions:Array(String)} AND session_id NOT IN {heldTurns:Array(String)}`

/** Removes what has outlived its period. Each removal is in the ledger before it happens. */
export class Retention {
  readonly #database: Database
  readonly #record: Recorder
  readonly #config: RetentionConfig
  readonly #clock: Clock
  #running: Promise<unknown> = Promise.resolve()

  constructor(database: Database, record: Recorder, config: RetentionConfig, clock: Clock) {
    this.#database = database
    this.#record = record
    this.#config = config
    this.#clock = clock
  }

  /** Why scheduled runs must wait, if they must. */
  get waiting(): string | null {
    const step = this.#clock.step?.()
    return step ? describeStep(step) : null
  }

  /** What a run would remove now. */
  async plan(): Promise<RetentionPlan> {
    const scope = await readScope(this.#database, this.#config, this.#time(), false)
    return { ...(await countDue(this.#database, this.#config, scope)), waiting: this.waiting }
  }

  /** `actor` is null for a scheduled run, which does nothing while the clock is in doubt. */
  run(actor: Actor | null): Promise<RetentionPlan> {
    return this.#inTurn(async () => {
      await finishExpiry(this.#database)
      const time = actor ? this.#time() : { now: this.#clock(), sparing: Number.POSITIVE_INFINITY }
      const removed: DueCounts = { content: null, metadata: null }
      for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        const scope = await readScope(this.#database, this.#config, time, true)
        const due = await countDue(this.#database, this.#config, scope)
        if (!removed.content && !(await this.#expireContent(scope, due, actor))) continue
        removed.content ??= due.content
        if (await this.#expireMetadata(scope, due, actor))
          return { ...removed, metadata: due.metadata, waiting: this.waiting }
      }
      throw new Problem(503, 'Holds or erasures kept arriving while retention was running; try again shortly.')
    })
  }

  /** Completes a run that a crash cut short. */
  finish(): Promise<void> {
    return this.#inTurn(() => finishExpiry(this.#database))
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#running.then(work)
    this.#running = result.catch(() => {})
    return result
  }

  /**
   * Whoever runs retention by hand vouches for the system's clock. What has arrived since that clock jumped is dated by
   * the time before the jump, so it only looks old.
   */
  #time(): RunTime {
    const step = this.#clock.step?.()
    return { now: this.#clock() + (step?.by ?? 0), sparing: step?.since ?? Number.POSITIVE_INFINITY }
  }

  /** Returns false, having removed nothing, if the plan was overtaken. */
  async #expireContent(scope: Scope, { content }: DueCounts, actor: Actor | null): Promise<boolean> {
    const database = this.#database
    if (!content || (content.due === 0 && !(await hasRows(database, 'comments', DUE_COMMENT, scope)))) return true
    const gone = `${REMOVABLE.content.isGone} OR ${DUE_CONTENT}`
    const after = { content: await footprintOf(database, 'content', gone, scope) }
    const details = { received_before: content.received_before, records: content.due }
    await this.#announce('expire_content', details, after, actor)
    if (await this.#isOvertaken(scope, DUE_CONTENT)) return false
    await removeContent(database, 'expired', DUE_CONTENT, scope)
    await deleteRows(database, 'comments', DUE_COMMENT, scope)
    // An erasure at this very moment may have taken some of these records first, so that they never expired.
    if ((await this.#isErasedSince(scope)) && after.content !== (await footprintOf(database, 'content')))
      await this.#state('expire_content', { ...details, records: 0 }, await readFootprints(database), {}, actor)
    return true
  }

  async #expireMetadata(scope: Scope, { metadata }: DueCounts, actor: Actor | null): Promise<boolean> {
    const database = this.#database
    if (!metadata) return true
    if (metadata.due > 0 || (await hasRows(database, 'comments', DUE_COMMENT, scope))) {
      const after = {
        entries: await footprintOf(database, 'entries', `${REMOVABLE.entries.isGone} OR ${DUE_ENTRY}`, scope),
        content: await footprintOf(database, 'content', `${REMOVABLE.content.isGone} AND NOT (${DUE_RECORD})`, scope),
      }
      const { received_before, due: events } = metadata
      await this.#announce(
        'expire_metadata',
        { received_before, through_sequence: scope.through, events },
        after,
        actor,
      )
      if (await this.#isOvertaken(scope, DUE_RECORD)) return false
      await this.#emptyEntries(scope)
      await deleteRows(database, 'comments', DUE_COMMENT, scope)
      await finishExpiry(database)
    }
    if (metadata.due > 0) await expireSightings(database, scope, scope.metadataBefore)
    return true
  }

  async #emptyEntries(scope: Scope): Promise<void> {
    const database = this.#database
    const allowed = expiredThrough(await readExpiries(database))
    const sequence = Math.min(allowed, Math.max((await readExpiryMark(database)).sequence, scope.through))
    await saveExpiryMark(database, { sequence, done: false })
    // Only the leaf's hash stays, which is all that the tree needs.
    await database.command(
      `ALTER TABLE ledger
       UPDATE expired_leaf_hash = ${LEAF_HASH}, checksum = 0,
              event = '', record_hash = '', session_id = '', subject = '', type = '', action = ''
       WHERE ${DUE_ENTRY}`,
      scope,
    )
  }

  /** A run must not cover up an earlier removal by taking it into its own footprint, so its event reports one. */
  async #announce(action: Action, details: Details, after: Partial<Footprints>, actor: Actor | null): Promise<void> {
    const last = (await readStatements(this.#database)).at(-1)
    const before = await readFootprints(this.#database)
    const isAccounted = last
      ? isAsStated(last, 'entries', before.entries) && isAsStated(last, 'content', before.content)
      : sizeOf(before.entries) + sizeOf(before.content) === 0 || (await readExpiries(this.#database)).length > 0
    await this.#state(action, isAccounted ? details : { ...details, unaccounted: true }, before, after, actor)
  }

  #state(
    action: Action,
    facts: Details,
    before: Footprints,
    after: Partial<Footprints>,
    actor: Actor | null,
  ): Promise<void> {
    const details = { ...facts, ...footprintDetails(before, { ...before, ...after }) }
    return this.#record({ type: 'redaction', action, actor, reason: null, details }, 'numbered')
  }

  /** Whether a hold has come to cover any of the records that are `due`, or an erasure has changed them. */
  async #isOvertaken(scope: Scope, due: string): Promise<boolean> {
    const database = this.#database
    const known = new Set(scope.heldSessions)
    const newlyHeld = (await readListedSessions(database, scope.heldUsers)).filter((id) => !known.has(id))
    const covered = await (await Protection.read(database)).coveredAmong(newlyHeld)
    const sessions = covered.map(({ summary }) => summary.session_id)
    const isHold = `sequence > {planned:UInt64} AND type = 'admin' AND action IN ('${PLACE_HOLD}', '${CARRY_OVER_HOLD}')`
    return (
      (await hasRows(database, 'records', `session_id IN {sessions:Array(String)} AND ${due}`, {
        ...scope,
        sessions,
      })) ||
      (await this.#isErasedSince(scope)) ||
      hasRows(database, 'ledger', isHold, scope)
    )
  }

  #isErasedSince({ planned }: Scope): Promise<boolean> {
    const isErasure = "sequence > {planned:UInt64} AND type = 'redaction' AND action = 'erase_content'"
    return hasRows(this.#database, 'ledger', isErasure, { planned })
  }
}

type Action = 'expire_content' | 'expire_metadata'

function describeStep({ by, since }: ClockStep): string {
  const size = Math.abs(by)
  const [unit, name] = size >= 2 * DAY ? [DAY, 'days'] : size >= 2 * HOUR ? [HOUR, 'hours'] : [MINUTE, 'minutes']
  const jump = `The system clock jumped ${Math.round(size / unit)} ${name} ${by > 0 ? 'ahead' : 'back'}.`
  return `${jump} Scheduled retention waits until the jump has lasted ${BELIEVE_AFTER_MS / MINUTE} minutes from ${rfc3339(since)}. If the new time is right, run retention by hand or restart the service.`
}
