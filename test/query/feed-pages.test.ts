import { expect, test } from 'vitest'
import { readFeed } from '../../query/feed/feed.ts'
import { appendToLedger } from '../../query/sequencer/append.ts'
import { useStore } from '../support/store.ts'

const store = useStore('embedded')
const time = new Date().toISOString()
const entry = (sequence) => ({
  event: { id: `e${sequence}`, sequence, type: 'admin', action: 'a', time, recorded_at: time },
  position: sequence,
  recordHash: '',
})

test('a blanked entry neither moves the cursor past the page nor ends the feed', async () => {
  await appendToLedger(store.sequencer, 's', [1, 2, 3, 4, 5, 6, 7, 8, 9].map(entry))
  await store.writes.command("ALTER TABLE ledger UPDATE event = '' WHERE sequence = 3 SETTINGS mutations_sync = 1")
  const page = await readFeed(store.reads, { after: 2, through: 8, limit: 2, withContent: false })
  expect([page.events.map(({ sequence }) => sequence), page.reached, page.hasMore]).toEqual([[4, 5], 5, true])
})
