import type { Details, OwnEventDraft } from '../../core/model/event.ts'
import { type Database, hasRows } from '../../core/store/database.ts'
import { readCollection, readState } from '../../core/store/state.ts'
import { erase, erasuresIn } from '../governance/erasure.ts'
import { CARRY_OVER_LEDGER, footprintDetails, readFootprints, readStatements } from '../governance/footprints.ts'
import { CARRY_OVER_HOLD, type Hold, readHolds } from '../governance/holds.ts'
import { CARRY_OVER_REVOCATION, readRevocations, revocationDetails } from '../identity/revocations.ts'
import { beganInFirstRelease, type Progress } from '../ledger/progress.ts'
import { readRedactions } from '../ledger/redactions.ts'

/** Whether the ledger is from release 0.1.0, and has yet to be told what that release kept only in tables. */
export async function needsCarryOver(database: Database, progress: Progress): Promise<boolean> {
  if (!beganInFirstRelease(progress)) return false
  return !(await hasRows(database, 'ledger', `type = 'admin' AND action = '${CARRY_OVER_LEDGER}'`))
}

/**
 * The events that bring such a ledger up to date: holds whose own events have expired, the reach of each revocation, and
 * what retention has removed. These facts are taken on trust once, and are proven from then on.
 */
export async function carryOver(database: Database, progress: Progress): Promise<OwnEventDraft[]> {
  await finishErasures(database, progress)
  const inLedger = new Set((await readHolds(database)).map(({ hold }) => hold.id))
  const holds = [...(await readCollection<Hold>(database, 'hold')).values()].filter(({ id }) => !inLedger.has(id))
  const revocations = await readRevocations(database)
  const gone = await readFootprints(database)
  const hasStatements = (await readStatements(database)).length > 0
  return [
    ...holds.map(({ id, session_id, ...hold }) => ({
      ...stated(CARRY_OVER_HOLD, { hold_id: id, ...hold }),
      session_id,
    })),
    ...revocations.map((revocation) => stated(CARRY_OVER_REVOCATION, revocationDetails(revocation))),
    stated(CARRY_OVER_LEDGER, hasStatements ? {} : footprintDetails(gone, gone)),
  ]
}

function stated(action: string, details: Details): OwnEventDraft {
  return { type: 'admin', action, actor: null, details }
}

/** Release 0.1.0 carried erasures out after publishing them, and noted how far it had come. */
async function finishErasures(database: Database, { sequence: through }: Progress): Promise<void> {
  const after = (await readState<{ sequence: number }>(database, 'upkeep', 'erasures'))?.sequence ?? 0
  for (const erasure of erasuresIn(await readRedactions(database, { after, through }))) await erase(database, erasure)
}
