import { expect, test } from 'vitest'
import { HOUR, rfc3339 } from '../../core/clock.ts'
import { ownEventRow } from '../../core/intake/inbox-rows.ts'
import { detectionsConfig } from '../../core/settings/evidence-config.ts'
import { jsonLines } from '../../core/store/database.ts'
import { saveHeartbeat } from '../../core/store/heartbeats.ts'
import { inboxLine, insertInboxLines } from '../../core/store/inbox.ts'
import { findSilentUsers } from '../../query/findings/silent-users.ts'
import { publish } from '../../query/ledger/progress.ts'
import { appendToLedger } from '../../query/sequencer/append.ts'
import { useStore } from '../support/store.ts'
import { userNamed } from '../support/users.ts'

const store = useStore('embedded')
const NOW = Date.UTC(2026, 5, 1)
const THEN = NOW - 2 * HOUR

test('a user is not called silent while their records may be in an unfinished batch, the inbox or a journal', async () => {
  const [user, time, raised] = [userNamed('ann'), rfc3339(THEN), []]
  const search = () =>
    findSilentUsers(store.reads, async (event) => raised.push(event), detectionsConfig.parse({}), NOW)
  const call = {
    type: 'bootstrap',
    user,
    attribution: { level: 'verified', user },
    received_at: time,
    recorded_at: time,
  }
  const calls = [1, 2, 3, 4, 5].map((sequence) => ({ event: { ...call, sequence }, position: 0, recordHash: '' }))
  await appendToLedger(store.writes, '', calls)
  await search()

  const progress = { ledger_id: 'x', sequence: 5, recorded_at: THEN }
  await publish(store.writes, progress, new Map())
  await insertInboxLines(store.writes, Buffer.from(inboxLine('stream', 1, ownEventRow(call, THEN))))
  expect(await search()).toBe('too early')

  await publish(store.writes, progress, new Map([['stream', 1]]))
  await saveHeartbeat(store.writes, { node: 'a', at: rfc3339(NOW - 1), waiting_since: time })
  expect(await search()).toBe('too early')
  expect(raised).toEqual([])

  await saveHeartbeat(store.writes, { node: 'a', at: rfc3339(NOW), waiting_since: null })
  // An unattended agent's session in her name is no sign that her add-in reports.
  const unattended = {
    session_id: 'sesn_1',
    source: 'managed-agents',
    user_keys: [user.id],
    last_received_at: time.slice(0, 19),
  }
  await store.writes.insert({ table: 'sessions', columns: Object.keys(unattended) }, jsonLines([unattended]))
  await search()
  expect(raised).toMatchObject([{ rule: 'silent_user' }])
})
