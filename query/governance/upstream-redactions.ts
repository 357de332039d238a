import { SECOND } from '../../core/clock.ts'
import { connectorKey } from '../../core/model/connector-key.ts'
import type { RecordEvent } from '../../core/model/event.ts'
import { changeId } from '../../core/sources/managed-agents/record.ts'
import type { Database } from '../../core/store/database.ts'
import { readEvents } from '../ledger/events.ts'
import { readProgress } from '../ledger/progress.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { HAS_CONTENT, withKeys } from '../records/changes.ts'
import type { RecordAddress } from '../records/stored-records.ts'
import { readTurnSessions } from '../records/turn-sessions.ts'
import { changeErasure } from './change-erasure.ts'
import { RELEASE_HOLD } from './holds.ts'
import { Protection } from './protection.ts'

type Redacted = Extract<RecordEvent, { type: 'resource_change' }>
type Copy = RecordAddress & { has_content: number }
type Range = { after: number; through: number }

const AT_ONCE = 250
const VERSION_ACTIONS = ['created', 'modified', 'deleted']
const REASON = 'The version was redacted in the service that it was copied from.'

const IN_RANGE = 'sequence > {after:UInt64} AND sequence <= {through:UInt64}'
/** A hold on a user can also cease to cover a session when that session's attribution changes. */
const MAY_END_A_HOLD = `type = 'attribution_changed' OR type = 'admin' AND action = '${RELEASE_HOLD}'`

/**
 * Erases our copy of each version that was redacted in the service it came from. It stores nothing: after a start it
 * reads the ledger's redactions again, and finds the copies that it has dealt with empty.
 */
export class UpstreamRedactions {
  readonly #database: Database
  readonly #record: Recorder
  #readThrough = 0
  /** By event id, the redactions of versions that a hold keeps. */
  readonly #held = new Map<string, Redacted>()
  /** Likewise for versions that are not stored. One may still be in the journal of a node that is down. */
  readonly #missing = new Map<string, Redacted>()

  constructor(database: Database, record: Recorder) {
    this.#database = database
    this.#record = record
  }

  /** Returns the milliseconds to wait before the next pass. */
  async pass(signal: AbortSignal): Promise<number> {
    const range = { after: this.#readThrough, through: (await readProgress(this.#database)).sequence }
    if (range.through <= range.after) return SECOND
    const fresh = await readEvents<Redacted>(
      this.#database,
      `${IN_RANGE} AND type = 'resource_change' AND action = 'redacted'`,
      range,
      AT_ONCE,
    )
    range.through = fresh[AT_ONCE - 1]?.sequence ?? range.through
    const due = [
      ...fresh,
      ...(await this.#woken(this.#held, MAY_END_A_HOLD, range)),
      ...(await this.#woken(this.#missing, "type = 'resource_change'", range)),
    ]
    for (let at = 0; at < due.length; at += AT_ONCE) await this.#settle(due.slice(at, at + AT_ONCE), signal)
    this.#readThrough = range.through
    return fresh.length === AT_ONCE ? 0 : SECOND
  }

  /** Those that wait, if the range has an event that may end their wait. */
  async #woken(waiting: Map<string, Redacted>, condition: string, range: Range): Promise<Redacted[]> {
    if (waiting.size === 0) return []
    const events = await readEvents(this.#database, `${IN_RANGE} AND (${condition})`, range, 1)
    return events.length > 0 ? [...waiting.values()] : []
  }

  async #settle(redactions: Redacted[], signal: AbortSignal): Promise<void> {
    const copies = await readCopies(this.#database, redactions.flatMap(keysOfVersion))
    const kept = [...copies.values()].filter(({ has_content }) => has_content)
    const held = kept.length > 0 ? await (await Protection.read(this.#database)).heldAmong(kept) : new Map()
    for (const redaction of redactions) {
      signal.throwIfAborted()
      const [copy] = keysOfVersion(redaction).flatMap((key) => copies.get(key) ?? [])
      const isKept = copy?.has_content && (held.has(copy.turn_id) || !(await this.#erase(copy, redaction)))
      for (const waiting of [this.#held, this.#missing]) waiting.delete(redaction.id)
      if (isKept) this.#held.set(redaction.id, redaction)
      else if (!copy) this.#missing.set(redaction.id, redaction)
    }
  }

  /** Returns false if a hold was placed just before the sequencer came to it. */
  async #erase(copy: Copy, { id, resource_id, version_id }: Redacted): Promise<boolean> {
    const details = { resource_id, version_id, upstream_redaction: id }
    await this.#record(changeErasure({ changes: [copy], actor: null, reason: REASON, details }), 'numbered')
    return !(await readCopies(this.#database, [copy.turn_id])).get(copy.turn_id)?.has_content
  }
}

/** A redaction does not say which action made the version, so its record has one of these keys. */
function keysOfVersion({ kind, resource_id, version_id }: Redacted): string[] {
  const occasion = version_id ?? ''
  return VERSION_ACTIONS.map((action) => connectorKey(changeId({ kind, resource_id, action, occasion })))
}

async function readCopies(database: Database, keys: string[]): Promise<Map<string, Copy>> {
  const sessions = await readTurnSessions(database, keys)
  const { sql, parameters } = withKeys([...sessions.values()], keys)
  const rows = await database.query<Copy>(
    `SELECT session_id, turn_id, sequence, ${HAS_CONTENT} AS has_content FROM records WHERE ${sql}`,
    parameters,
  )
  return new Map(rows.map((row) => [row.turn_id, row]))
}
