import { expect, test } from 'vitest'
import { diskFiles } from '../../core/journal/files.ts'
import { rowsOf, testCollector } from '../support/collector.ts'
import { span } from '../support/otlp.ts'

/** The real disk, except for the calls that `fails` picks by number. A failed append leaves half of its bytes. */
function faultyDisk(fails) {
  const calls = []
  function watch(methods) {
    const watched =
      (name) =>
      async (...args) => {
        if (fails(calls.push(name) - 1)) {
          if (name === 'append') await methods.append(args[0].subarray(0, args[0].length >> 1))
          if (name === 'close') await methods.close()
          throw Object.assign(new Error('injected'), { code: 'EIO' })
        }
        const result = await methods[name](...args)
        return name === 'create' ? watch(result) : result
      }
    return Object.fromEntries(Object.keys(methods).map((name) => [name, watched(name)]))
  }
  return { calls, files: watch(diskFiles) }
}

/** Starts on an earlier run's journal, sends, drains, sends more and restarts, with one call failing. */
async function runFailing(failing) {
  const earlier = await testCollector()
  await earlier.post(span('earlier'))
  await earlier.close()
  const { calls, files } = faultyDisk((call) => call === failing)
  const acknowledged = ['earlier']
  const rows = []
  const collector = await testCollector({ files, env: { AUDIT_DATA_DIR: earlier.dataDir } }).catch((error) => {
    expect(error.message).toContain('cannot be opened (EIO)')
  })

  async function send(name) {
    const before = calls.length
    const reply = await collector.post(span(name))
    const wasHit = failing >= before && failing < calls.length
    expect(reply).toMatchObject(wasHit ? { statusCode: 503, headers: { 'retry-after': '2' } } : { statusCode: 200 })
    if (wasHit) return
    expect(calls.slice(-2)).toEqual(['append', 'sync'])
    acknowledged.push(name)
  }
  async function drain() {
    const batch = await collector.journal.backlog.read()
    rows.push(...rowsOf(batch.pieces))
    batch.markDrained()
    await collector.journal.free()
  }
  if (collector) {
    for (const name of ['a', 'b']) await send(name)
    await drain().catch((error) => expect(error.code).toBe('EIO'))
    for (const name of ['c', 'd']) await send(name)
    await collector.close()
  }

  const { pieces } = await (await earlier.restart()).journal.backlog.read()
  expect(pieces.filter((piece) => 'lost' in piece)).toEqual([])
  return { calls, acknowledged, rows: [...rows, ...rowsOf(pieces)] }
}

test('whichever file-system call fails, nothing acknowledged is lost and no position is used twice', async () => {
  const { calls } = await runFailing(-1)
  expect(new Set(calls)).toEqual(new Set([...Object.keys(diskFiles), 'append', 'sync', 'close']))
  for (const [failing, call] of calls.entries()) {
    const { acknowledged, rows } = await runFailing(failing)
    const names = new Set(rows.map(({ metadata }) => metadata.name))
    expect([...names], `call ${failing}, ${call}`).toEqual(expect.arrayContaining(acknowledged))
    expect(new Set(rows.map(({ stream, position }) => `${stream}/${position}`)).size).toBe(names.size)
  }
})

test('readiness follows the disk, and comes back without traffic', async () => {
  let broken = false
  const { post, app } = await testCollector({ files: faultyDisk(() => broken).files })
  broken = true
  expect((await post(span('refused'))).statusCode).toBe(503)
  expect((await app.inject('/readyz')).json()).toMatchObject({ status: 'journal_failing' })
  broken = false
  expect((await app.inject('/readyz')).statusCode).toBe(200)
})
