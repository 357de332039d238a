import type { Stamp } from '../../core/model/stamp.ts'
import type { Database, Parameters } from '../../core/store/database.ts'

/** The first record that one sender had filed under a turn and a session. */
export interface TurnFiling {
  turn_id: string
  session_id: string
  /** Empty for the shared token. */
  sender: string
  first: number
}

const SENDER_SQL = "if(JSONHas(stamp, 'connector'), 'connector', JSONExtractString(stamp, 'token', 'user', 'id'))"

/** A revocation plays no part, because a record never moves once it is in a session. */
export function senderOf({ connector, token }: Stamp): string {
  return connector ? 'connector' : (token?.user.id ?? '')
}

/**
 * Decides which session adopts the records of a turn that named none: the first that another of its records names. But
 * once a record with a credential of its own is waiting, only that sender can name the session.
 */
export class TurnSessions {
  readonly #adoptions = new Map<string, TurnFiling>()
  readonly #reservedFor = new Map<string, string>()

  /** `filings` must be in ledger order. */
  constructor(filings: TurnFiling[] = []) {
    for (const filing of filings) this.note(filing)
  }

  /** Returns whether this filing gives the turn its session. */
  note(filing: TurnFiling): boolean {
    const { turn_id, session_id, sender } = filing
    if (this.#adoptions.has(turn_id) || this.isReservedAgainst(turn_id, sender)) return false
    if (session_id) this.#adoptions.set(turn_id, filing)
    else if (sender) this.#reservedFor.set(turn_id, sender)
    return session_id !== ''
  }

  isReservedAgainst(turn: string, sender: string): boolean {
    return !this.#adoptions.has(turn) && (this.#reservedFor.get(turn) ?? sender) !== sender
  }

  adoptionOf(turn: string): TurnFiling | undefined {
    return this.#adoptions.get(turn)
  }

  sessionOf(turn: string): string | undefined {
    return this.#adoptions.get(turn)?.session_id
  }
}

/** In ledger order. `turns` is SQL of ours that gives the turns' ids. */
export function readTurnFilings(database: Database, turns: string, parameters: Parameters): Promise<TurnFiling[]> {
  return database.query<TurnFiling>(
    `SELECT turn_id, session_id, ${SENDER_SQL} AS sender, min(sequence) AS first
     FROM records
     WHERE turn_id IN ${turns}
     GROUP BY turn_id, session_id, sender
     ORDER BY first`,
    parameters,
  )
}

export async function readAdoptions(database: Database, turns: readonly string[]): Promise<TurnSessions> {
  return new TurnSessions(turns.length > 0 ? await readTurnFilings(database, '{turns:Array(String)}', { turns }) : [])
}

/** For each of these turns that has a session, that session. */
export async function readTurnSessions(database: Database, turns: readonly string[]): Promise<Map<string, string>> {
  const adoptions = await readAdoptions(database, turns)
  const adopted = turns.flatMap((turn) => adoptions.adoptionOf(turn) ?? [])
  return new Map(adopted.map(({ turn_id, session_id }) => [turn_id, session_id]))
}
