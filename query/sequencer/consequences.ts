import type { OwnEvent } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { applyDecisions, queueFindings } from '../findings/repository.ts'
import { eraseAll, erasuresIn } from '../governance/erasure.ts'
import { scheduleReattribution } from '../identity/reattribution-jobs.ts'
import { revocationsIn, saveRevocation } from '../identity/revocations.ts'

/**
 * Carries out what newly numbered events of our own say. This comes before they are published, so whoever sees such an
 * event in the feed also sees its effect. Doing it again after a crash changes nothing.
 */
export async function applyOwnEvents(database: Database, events: OwnEvent[]): Promise<void> {
  const findings = events.filter(({ type }) => type === 'finding')
  if (findings[0]) await queueFindings(database, 'sequence >= {first:UInt64}', { first: findings[0].sequence })
  await applyDecisions(database, events)
  for (const revocation of revocationsIn(events)) {
    const { id, user_keys, since } = revocation
    await saveRevocation(database, id, revocation)
    await scheduleReattribution(database, { kind: 'revocation', id, due: 0, user_keys, since })
  }
  await eraseAll(database, erasuresIn(events))
}
