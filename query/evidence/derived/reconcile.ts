import { setTimeout as sleep } from 'node:timers/promises'
import type { CheckContext } from '../check.ts'
import type { Fault } from '../report.ts'

const SETTLE_MS = 200
const LOOKS = 3
const POLL_MS = 100

/** A derived row that is not what the ledger and the records give. */
export type Difference = Pick<Fault, 'kind' | 'description'> & Partial<Pick<Fault, 'sequence' | 'session_id'>>

export interface Derived<Found extends Difference> {
  /** With `suspects`, only those need be looked at again. */
  find(suspects?: Found[]): Promise<Found[]>
  correct(differences: Found[]): Promise<void>
}

/**
 * Reports the differences, or corrects them during a rebuild. The sequencer goes on writing meanwhile, so a difference
 * counts only if it is still there on later looks.
 */
export async function reconcile<Found extends Difference>(
  { inspection, onCorrected }: CheckContext,
  { find, correct }: Derived<Found>,
): Promise<void> {
  let differences = await find()
  for (let look = 1; look < LOOKS && differences.length > 0; look++) {
    await sleep(SETTLE_MS)
    const earlier = new Set(differences.map(identityOf))
    differences = (await find(differences)).filter((difference) => earlier.has(identityOf(difference)))
  }
  if (differences.length === 0) return
  if (onCorrected) {
    await correct(differences)
    return onCorrected(differences.length)
  }
  // Whatever follows from an altered record or entry differs too, and saying so would add nothing.
  const { faults } = inspection.report
  const damaged = new Set(faults.flatMap(({ session_id, sequence }) => [session_id ?? [], sequence ?? []].flat()))
  for (const { kind, description, sequence, session_id } of differences) {
    if (damaged.has(session_id ?? '') || damaged.has(sequence ?? 0)) continue
    inspection.fault(kind, `${description} Run "agent-audit rebuild".`, sequence, session_id)
  }
}

function identityOf({ description, session_id, sequence }: Difference): string {
  return JSON.stringify([description, session_id, sequence])
}

/** Returns whether `isDone` came true within the time. */
export async function waitUntil(
  isDone: () => Promise<boolean>,
  milliseconds: number,
  signal?: AbortSignal,
): Promise<boolean> {
  for (const startedAt = performance.now(); !(await isDone()); await sleep(POLL_MS, undefined, { signal })) {
    if (performance.now() - startedAt > milliseconds) return false
  }
  return true
}
