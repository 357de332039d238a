import { type Clock, SECOND } from '../../core/clock.ts'
import { ownEventRow } from '../../core/intake/inbox-rows.ts'
import type { Journal } from '../../core/journal/journal.ts'
import { NOBODY } from '../../core/model/attribution.ts'
import type { BootstrapCall } from '../../core/model/event.ts'
import { createRateLimit } from '../../core/rate-limit.ts'

export interface CallLog {
  /** Resolves once the call is on disk or, if it exceeds the rate limits, has been added to a pending count. */
  record(call: BootstrapCall, id: string): Promise<void>
  /** Writes the pending counts to the journal. */
  flush(): Promise<void>
}

export const UNKNOWN_CALLER = {
  type: 'bootstrap',
  reason: null,
  user: null,
  upn: null,
  uti: null,
  sid: null,
  client_address: null,
  app: null,
  app_version: null,
  groups_overflowed: false,
  calls: 1,
} as const

const FLUSH_AFTER_MS = 10 * SECOND
/**
 * Once the backlog fills this share of the journal, calls without a user are only counted, which keeps the remaining
 * room for telemetry records.
 */
const JOURNAL_SHARE = 0.25

/**
 * Records calls to /bootstrap. Anyone can call without a token and could flood the journal, so calls get an event each
 * only up to a rate limit, and are recorded as counts beyond it.
 */
export function createCallLog(journal: Journal, clock: Clock): CallLog {
  const fromAddress = createRateLimit(1, 100)
  const fromAll = createRateLimit(10, 500)
  const fromUser = createRateLimit(1, 300)
  const pendingCounts = new Map<string, BootstrapCall>()
  let timer: NodeJS.Timeout | undefined

  function write(call: BootstrapCall, id?: string): Promise<void> {
    const attribution = call.user ? { level: 'verified' as const, user: call.user } : NOBODY
    return journal.append([ownEventRow({ ...call, attribution }, clock(), id)])
  }

  function hasRoom({ user, client_address }: BootstrapCall): boolean {
    if (user?.id) return fromUser(user.id)
    return (
      journal.backlog.bytes() < journal.maxBytes * JOURNAL_SHARE && fromAddress(client_address ?? '') && fromAll('')
    )
  }

  function count({ outcome, reason, user, calls }: BootstrapCall): void {
    const kind = JSON.stringify([outcome, reason, user?.id])
    pendingCounts.set(kind, {
      ...UNKNOWN_CALLER,
      outcome,
      reason,
      user,
      calls: (pendingCounts.get(kind)?.calls ?? 0) + calls,
    })
    timer ??= setTimeout(flush, FLUSH_AFTER_MS).unref()
  }

  async function flush(): Promise<void> {
    clearTimeout(timer)
    timer = undefined
    const totals = [...pendingCounts.values()]
    pendingCounts.clear()
    await Promise.all(totals.map((total) => write(total).catch(() => count(total))))
  }

  return { record: async (call, id) => (hasRoom(call) ? write(call, id) : count(call)), flush }
}
