import type { Description } from '../../core/model/description.ts'
import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Reach } from '../governance/erasure.ts'
import type { Redaction } from '../ledger/redactions.ts'
import type { FiledRecord } from '../records/stored-records.ts'

/** A record that is being numbered, and where it goes. */
export interface Placement {
  record: FiledRecord
  /** Its session, or its turn's id while it has none. */
  owner: string
  turn: string
  /** The records of the same turn that were waiting for a session, and join with this one. */
  adopted: FiledRecord[]
  /** The earlier records of the same step. */
  earlier: FiledRecord[]
}

interface LateTurn {
  owner: string
  turn: string
  erasure: Redaction
  records: number
  through: number
}

/** Finds the records of a batch that an earlier erasure covers, so that their content is never stored. */
export class LateErasure {
  readonly #erasures = new Map<string, Redaction[]>()
  readonly #turnStarts: ReadonlyMap<string, number>
  readonly #heldResources: readonly string[]
  readonly #now: number
  readonly #late = new Map<string, LateTurn>()

  /** `turnStarts` has the first stored entry of each turn in the batch. */
  constructor(
    erasures: Redaction[],
    turnStarts: ReadonlyMap<string, number>,
    heldResources: readonly string[],
    now: number,
  ) {
    for (const erasure of erasures) {
      const owner = erasure.session_id ?? ''
      this.#erasures.set(owner, [...(this.#erasures.get(owner) ?? []), erasure])
    }
    this.#turnStarts = turnStarts
    this.#heldResources = heldResources
    this.#now = now
  }

  note(placement: Placement): void {
    if (this.#erasures.size === 0) return
    const { owner, turn, record, adopted } = placement
    if (this.#isHeldChange(record.description)) return
    const key = JSON.stringify([owner, turn])
    const known = this.#late.get(key)
    // A turn that was erased while it had no session stays erased in the session that adopts it.
    const candidates = [...(this.#erasures.get(owner) ?? []), ...(this.#erasures.get(turn) ?? [])]
    const erasure = known?.erasure ?? candidates.find((candidate) => this.#covers(candidate, placement))
    if (!erasure) return
    const records = (known?.records ?? 0) + 1 + adopted.filter((other) => !isErased(other)).length
    this.#late.set(key, { owner, turn, erasure, records, through: record.sequence })
  }

  /** One event for each turn, which tells `verify` and the SIEM that these records are erased too. */
  get events(): OwnEventDraft[] {
    return [...this.#late.values()].map(({ owner, turn, erasure, records, through }) => {
      const continues = String(erasure.details.continues ?? erasure.id)
      const details: Reach = { records, through_sequence: through, turns: [turn], continues }
      const { actor, reason } = erasure
      return { type: 'redaction', action: 'erase_content', session_id: owner, turn_id: turn, actor, reason, details }
    })
  }

  /** The erasure of a session was decided without this change, so it could not take the resource's hold into account. */
  #isHeldChange({ facts }: Description): boolean {
    if (facts.type !== 'resource_change') return false
    return this.#heldResources.some((id) => id === facts.resource_id || id === facts.parent_id)
  }

  #covers(erasure: Redaction, { owner, turn, record, adopted, earlier }: Placement): boolean {
    const { turns, through_sequence } = erasure.details as Reach
    if (turns.includes(turn) || earlier.some(isErased)) return true
    if (erasure.session_id !== owner) return false
    if (wouldShowIn(erasure, record.description)) return true
    if (erasure.turn_id !== null) return false
    if ((this.#turnStarts.get(turn) ?? Number.POSITIVE_INFINITY) <= through_sequence) return true
    // The record was acknowledged before the erasure, and was still in a journal. While the clock is back before the
    // erasure, a new record would look the same, so the times then decide nothing.
    const erasedAt = Date.parse(erasure.time)
    return this.#now >= erasedAt && [...adopted, record].some(({ receivedAt }) => receivedAt < erasedAt)
  }
}

function isErased(record: FiledRecord): boolean {
  return 'contentStatus' in record && record.contentStatus === 'erased'
}

/** A transcript puts an upload into the turn that lists its file, and a record without a turn into the one then running. */
function wouldShowIn({ details, turn_id }: Redaction, { facts, is_root, start, end, ...record }: Description): boolean {
  const { sent_from = '', sent_through = '', files = [] } = details as Reach
  const [from, through] = [Date.parse(sent_from), Date.parse(sent_through)]
  if (facts.type === 'file_upload' && is_root)
    return turn_id === null ? end <= through : facts.file_id !== null && files.includes(facts.file_id)
  return record.turn_id === null && end >= from && start <= through
}
