import { isDeepStrictEqual } from 'node:util'
import { type Database, hasRows } from '../../../core/store/database.ts'
import { readCollection } from '../../../core/store/state.ts'
import { coveredBy, erase } from '../../governance/erasure.ts'
import { finishExpiry } from '../../governance/expired-metadata.ts'
import { REVOCATION_ACTIONS, type Revocation, revocationsIn, saveRevocation } from '../../identity/revocations.ts'
import { readExpiryMark, saveExpiryMark } from '../../ledger/bounds.ts'
import { readAdminEvents, readEvents } from '../../ledger/events.ts'
import { expiredThrough, type Redaction, readExpiries } from '../../ledger/redactions.ts'
import type { Check } from '../check.ts'
import { type Difference, reconcile } from './reconcile.ts'

const ERASURES_AT_ONCE = 100

type RevocationDifference = Difference & { id: string; stated: Revocation | null }

/** Compares the stored revocations with their events. */
export const revocationsCheck: Check = {
  weight: 0.05,
  async step(context) {
    const { database } = context
    await reconcile<RevocationDifference>(context, {
      async find() {
        const stored = await readCollection<Revocation>(database, 'revocation')
        const stated = new Map(
          revocationsIn(await readAdminEvents(database, REVOCATION_ACTIONS)).map((one) => [one.id, one]),
        )
        return [...new Set([...stored.keys(), ...stated.keys()])]
          .filter((id) => !isDeepStrictEqual(stored.get(id), stated.get(id)))
          .map((id) => ({
            kind: !stated.has(id) ? 'inserted' : stored.has(id) ? 'altered' : 'removed',
            description: `The revocation ${id} is not stored as the ledger has it.`,
            id,
            stated: stated.get(id) ?? null,
          }))
      },
      async correct(differences) {
        for (const { id, stated } of differences) await saveRevocation(database, id, stated)
      },
    })
    return { share: 1 }
  },
}

/** The mark that says where the feed starts must lie between the last emptied entry and what retention announced. */
export const expiryMarkCheck: Check = {
  weight: 0.05,
  async step(context) {
    const { database } = context
    await reconcile<Difference>(context, {
      async find() {
        const emptied = await readLastEmptied(database)
        const { sequence } = await readExpiryMark(database)
        const allowed = expiredThrough(await readExpiries(database))
        if (sequence >= Math.min(emptied, allowed) && sequence <= allowed) return []
        const description = `The feed is marked as expired up to entry ${sequence}, and retention reached entry ${allowed}.`
        return [{ kind: 'inserted', description }]
      },
      correct: async () =>
        saveExpiryMark(database, { sequence: expiredThrough(await readExpiries(database)), done: false }),
    })
    if (context.onCorrected) await finishExpiry(database)
    return { share: 1 }
  },
}

async function readLastEmptied(database: Database): Promise<number> {
  const [row] = await database.query<{ last: number }>("SELECT max(sequence) AS last FROM ledger WHERE type = ''")
  return row?.last ?? 0
}

/** Content that an erasure covers must be gone, even if somebody has put it back from a backup. */
export const erasuresCheck: Check<number> = {
  weight: 0.1,
  async step(context, after = 0) {
    const { database, size } = context
    const erasures = await readEvents<Redaction>(
      database,
      "type = 'redaction' AND action = 'erase_content' AND sequence > {after:UInt64} AND sequence <= {size:UInt64}",
      { after, size },
      ERASURES_AT_ONCE,
    )
    await reconcile<Difference & { erasure: Redaction }>(context, {
      async find() {
        const undone: Redaction[] = []
        // An event for late records may spare others of their turn, if a hold has come to cover them.
        for (const erasure of erasures.filter(({ details }) => !details.continues)) {
          const [condition, parameters] = coveredBy(erasure)
          if (await hasRows(database, 'records', `content_status = 'present' AND ${condition}`, parameters))
            undone.push(erasure)
        }
        return undone.map((erasure) => {
          const { sequence, session_id } = erasure
          const description = `Content that the erasure in entry ${sequence} covers is stored.`
          return { kind: 'inserted', description, sequence, session_id, erasure }
        })
      },
      async correct(differences) {
        for (const { erasure } of differences) await erase(database, erasure)
      },
    })
    return { next: erasures.length < ERASURES_AT_ONCE ? undefined : erasures.at(-1)?.sequence, share: after / size }
  },
}
