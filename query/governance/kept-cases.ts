import type { Database } from '../../core/store/database.ts'
import type { Case } from '../cases/case.ts'
import { notesOwner } from '../cases/history.ts'
import { readCases } from '../cases/repository.ts'

/** What retention leaves of cases, as parameters for SQL. */
export type KeptCases = {
  caseEvents: string[]
  /** What the notes of open and held cases are filed under. */
  keptNotes: string[]
  /** The cases in which a change could make more be kept: the held ones, and those that may lose something. */
  watchedCases: string[]
}

/**
 * An open or held case is kept whole. The events of any other go together, once the last of them is at or before entry
 * `through`, so that no part of a case passes for all of it and no hold outlives its release.
 */
export async function readKeptCases(database: Database, heldIds: string[], through: number): Promise<KeptCases> {
  const cases = await readCases(database)
  const isLive = ({ id, status }: Case): boolean => status === 'open' || heldIds.includes(id)
  return {
    caseEvents: cases
      .filter((one) => isLive(one) || one.events.some(({ sequence }) => sequence > through))
      .flatMap(({ events }) => events.map(({ id }) => id)),
    keptNotes: cases.filter(isLive).map(({ id }) => notesOwner(id)),
    watchedCases: [...heldIds, ...cases.filter((one) => !isLive(one)).map(({ id }) => id)],
  }
}
