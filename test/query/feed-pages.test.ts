import { beforeEach, expect, test } from 'vitest'
import { createFeedPages } from '../../query/api/feed-pages.ts'
import { appendToLedger } from '../../query/ledger/append.ts'
import { useStore } from '../support/store.ts'

const store = useStore('embedded')
const time = new Date().toISOString()
const entry = (sequence) => ({
  event: { id: `e${sequence}`, sequence, type: 'admin', action: 'a', time, recorded_at: time },
  position: sequence,
  recordHash: '',
})
const wanted = { after: 2, through: 8, limit: 2, withContent: false, ledgerId: 'l', format: 'native', isNdjson: false }
const sequencesIn = ({ body }) => JSON.parse(body).data.map(({ sequence }) => sequence)

let [reads, pages] = [0, null]
beforeEach(async () => {
  await appendToLedger(store.sequencer, 's', [1, 2, 3, 4, 5, 6, 7, 8, 9].map(entry))
  reads = 0
  pages = createFeedPages({ ...store.reads, queryRaw: (...parts) => ++reads && store.reads.queryRaw(...parts) })
})

test('a page that was expected is read once, also if the ledger has grown since', async () => {
  pages.expect(wanted)
  const page = await pages.write({ ...wanted, through: 9 })
  expect([sequencesIn(page), page.hasMore, reads]).toEqual([[3, 4], true, 1])
})

test.each([
  ['format', { isNdjson: true }],
  ['size', { limit: 3 }],
  ['end', { through: 3 }],
  ['filter', { types: ['prompt'] }],
  ['ledger', { ledgerId: 'other' }],
])('it is not given for another %s', async (_, other) => {
  const expected = await pages.write({ ...wanted, ...other })
  expect(expected).not.toEqual(await pages.write(wanted))
  pages.expect(wanted)
  expect(await pages.write({ ...wanted, ...other })).toEqual(expected)
})

test('neither content nor the last page is read ahead', () => {
  pages.expect({ ...wanted, withContent: true })
  pages.expect({ ...wanted, after: 6 })
  expect(reads).toBe(0)
})

test('a blanked entry neither moves the cursor past the page nor ends the feed', async () => {
  await store.writes.command("ALTER TABLE ledger UPDATE event = '' WHERE sequence = 3 SETTINGS mutations_sync = 1")
  const page = await pages.write(wanted)
  expect([sequencesIn(page), page.reached, page.hasMore]).toEqual([[4, 5], 5, true])
})
