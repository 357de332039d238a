import { expect, test } from 'vitest'
import { appendToLedger, OvertakenError } from '../../query/sequencer/append.ts'
import { useStore } from '../support/store.ts'

const store = useStore('embedded')

test('only one sequencer extends the ledger, even where deduplication is off by default', async () => {
  const insert = (target, lines, settings) =>
    store.sequencer.insert(target, lines, { deduplicate_insert: 'disable', ...settings })
  const event = { sequence: 1, type: 'other', recorded_at: '2026-01-01T00:00:00Z' }
  const append = () => appendToLedger({ ...store.sequencer, insert }, 'a', [{ event, position: 1, recordHash: '' }])
  await append()
  await expect(append()).rejects.toThrow(OvertakenError)
  expect(await store.reads.query('SELECT count() AS rows FROM ledger')).toEqual([{ rows: 1 }])
})
