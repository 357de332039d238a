import type { Actor, Details } from '../../core/model/event.ts'
import { randomHex } from '../../core/random.ts'
import type { RetentionConfig } from '../../core/settings/evidence-config.ts'
import { type Database, deleteRows, hasRows } from '../../core/store/database.ts'
import { readExpiryMark, saveExpiryMark } from '../ledger/bounds.ts'
import { detail } from '../ledger/events.ts'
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
  type RunTime,
  readScope,
  type Scope,
} from './retention-plan.ts'

const MAX_ATTEMPTS = 5
const DUE_CONTENT = `${OLD_CONTENT} AND NOT ${RECORD_IS_HELD}`
const DUE_ENTRY = `${OLD_ENTRY} AND NOT ${ENTRY_IS_HELD}`
const DUE_RECORD = `sequence <= {through:UInt64} AND NOT ${RECORD_IS_HELD}`
const DUE_COMMENT = `written_ms < greatest({contentBefore:Int64}, {metadataBefore:Int64})
  AND session_id NOT IN {heldSessions:Array(String)} AND session_id NOT IN {heldTurns:Array(String)}
  AND session_id NOT IN {keptNotes:Array(String)}`

type Action = 'expire_content' | 'expire_metadata'

/** One run. It plans a removal, states it in the ledger, and carries it out unless something has overtaken the plan. */
export class RetentionRun {
  /** Settles when the removal that has passed its last check of the holds is done. */
  removing: Promise<unknown> = Promise.resolve()
  readonly #id = randomHex()
  readonly #database: Database
  readonly #record: Recorder
  readonly #actor: Actor | null
  /** The end of the ledger when the run was first planned. */
  #began = Number.POSITIVE_INFINITY
  /** The run's last statement was not carried out, so another must follow even if nothing is due any more. */
  #owesStatement = false

  constructor(database: Database, record: Recorder, actor: Actor | null) {
    this.#database = database
    this.#record = record
    this.#actor = actor
  }

  async remove(config: RetentionConfig, time: RunTime): Promise<DueCounts> {
    let content: DueCounts['content'] = null
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      await finishExpiry(this.#database)
      const scope = await readScope(this.#database, config, time, true)
      const due = await countDue(this.#database, config, scope)
      this.#began = Math.min(this.#began, scope.planned)
      if (!content && !(await this.#expireContent(scope, due))) continue
      content ??= due.content
      if (await this.#expireMetadata(scope, due)) return { content, metadata: due.metadata }
    }
    throw new Problem(503, 'Holds or erasures kept arriving while retention was running; try again shortly.')
  }

  async #hasWork(due: number, scope: Scope): Promise<boolean> {
    return due > 0 || this.#owesStatement || hasRows(this.#database, 'comments', DUE_COMMENT, scope)
  }

  /** Returns false, having removed nothing, if the plan was overtaken. */
  async #expireContent(scope: Scope, { content }: DueCounts): Promise<boolean> {
    const database = this.#database
    if (!content || !(await this.#hasWork(content.due, scope))) return true
    const after = {
      content: await footprintOf(database, 'content', `${REMOVABLE.content.isGone} OR ${DUE_CONTENT}`, scope),
    }
    const details = { received_before: content.received_before, records: content.due }
    await this.#announce('expire_content', details, after)
    const isDone = await this.#unlessOvertaken(scope, DUE_CONTENT, async () => {
      await removeContent(database, 'expired', DUE_CONTENT, scope)
      await deleteRows(database, 'comments', DUE_COMMENT, scope)
    })
    // An erasure at this very moment may have taken some of these records first, so that they never expired.
    if (isDone && (await this.#isRedactedSince(scope)) && after.content !== (await footprintOf(database, 'content')))
      await this.#state('expire_content', { ...details, records: 0 }, await readFootprints(database), {})
    return isDone
  }

  async #expireMetadata(scope: Scope, { metadata }: DueCounts): Promise<boolean> {
    const database = this.#database
    if (!metadata || !(await this.#hasWork(metadata.due, scope))) return true
    const after = {
      entries: await footprintOf(database, 'entries', `${REMOVABLE.entries.isGone} OR ${DUE_ENTRY}`, scope),
      content: await footprintOf(database, 'content', `${REMOVABLE.content.isGone} AND NOT (${DUE_RECORD})`, scope),
    }
    const { received_before, due: events } = metadata
    await this.#announce('expire_metadata', { received_before, through_sequence: scope.through, events }, after)
    return this.#unlessOvertaken(scope, DUE_RECORD, async () => {
      await this.#emptyEntries(scope)
      await deleteRows(database, 'comments', DUE_COMMENT, scope)
      await finishExpiry(database)
      await expireSightings(database, scope, scope.metadataBefore)
    })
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
  async #announce(action: Action, details: Details, after: Partial<Footprints>): Promise<void> {
    const before = await readFootprints(this.#database)
    const all = await readStatements(this.#database)
    // Another node may be running too, so any statement since this run began can be the one that was carried out.
    const recent = all.slice(
      Math.max(
        0,
        all.findLastIndex(({ sequence }) => sequence <= this.#began),
      ),
    )
    const isAccounted =
      recent.length > 0
        ? recent.some((one) => isAsStated(one, 'entries', before.entries)) &&
          recent.some((one) => isAsStated(one, 'content', before.content))
        : sizeOf(before.entries) + sizeOf(before.content) === 0 || (await readExpiries(this.#database)).length > 0
    await this.#state(action, isAccounted ? details : { ...details, unaccounted: true }, before, after)
  }

  #state(action: Action, facts: Details, before: Footprints, after: Partial<Footprints>): Promise<void> {
    const details = { ...facts, run_id: this.#id, ...footprintDetails(before, { ...before, ...after }) }
    return this.#record({ type: 'redaction', action, actor: this.#actor, reason: null, details }, 'numbered')
  }

  async #unlessOvertaken(scope: Scope, due: string, remove: () => Promise<void>): Promise<boolean> {
    const removing = this.#isOvertaken(scope, due).then(async (isOvertaken) => {
      if (!isOvertaken) await remove()
      return !isOvertaken
    })
    this.removing = removing.catch(() => {})
    this.#owesStatement = !(await removing)
    return !this.#owesStatement
  }

  /** Whether a hold has come to cover any of the records that are `due`, or another removal may have changed them. */
  async #isOvertaken(scope: Scope, due: string): Promise<boolean> {
    const database = this.#database
    const known = new Set(scope.heldSessions)
    const newlyHeld = (await readListedSessions(database, scope.heldUsers)).filter((id) => !known.has(id))
    const covered = await (await Protection.read(database)).coveredAmong(newlyHeld)
    const sessions = covered.map(({ summary }) => summary.session_id)
    const isHold = `sequence > {planned:UInt64} AND type = 'admin'
      AND (action IN ('${PLACE_HOLD}', '${CARRY_OVER_HOLD}') OR ${detail('case_id')} IN {watchedCases:Array(String)})`
    return (
      (await hasRows(database, 'records', `session_id IN {sessions:Array(String)} AND ${due}`, {
        ...scope,
        sessions,
      })) ||
      (await this.#isRedactedSince(scope)) ||
      hasRows(database, 'ledger', isHold, scope)
    )
  }

  #isRedactedSince({ planned }: Scope): Promise<boolean> {
    const isAnothers = `sequence > {planned:UInt64} AND type = 'redaction' AND ${detail('run_id')} != {id:String}`
    return hasRows(this.#database, 'ledger', isAnothers, { planned, id: this.#id })
  }
}
