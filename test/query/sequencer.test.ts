import { Registry } from 'prom-client'
import { describe, expect, test } from 'vitest'
import { HOUR } from '../../core/clock.ts'
import { ownEventRow, recordRow } from '../../core/intake/inbox-rows.ts'
import { detectionsConfig } from '../../core/settings/evidence-config.ts'
import { inboxLine, insertInboxLines } from '../../core/store/inbox.ts'
import { Detector } from '../../query/findings/detector.ts'
import { holdsCovering } from '../../query/governance/protection.ts'
import { addSightings } from '../../query/identity/identity-log.ts'
import { readProgress } from '../../query/ledger/progress.ts'
import { OvertakenError } from '../../query/sequencer/append.ts'
import { sharedLease, soleLease } from '../../query/sequencer/lease.ts'
import { sequencerMetrics } from '../../query/sequencer/metrics.ts'
import { BATCH_POSITIONS, Sequencer } from '../../query/sequencer/sequencer.ts'
import { readSummaries } from '../../query/sessions/repository.ts'
import { nanos, newSpanId, newTraceId } from '../support/otlp.ts'
import { STORES } from '../support/service.ts'
import { useStore } from '../support/store.ts'

const toolCall = (session, trace_id = newTraceId()) => ({
  signal: 'span',
  name: 'agent.tool_execution',
  trace_id,
  span_id: newSpanId(),
  time: nanos(0),
  attributes: { ...(session && { 'session.id': session }), tool_name: 't', 'tool.input': 'content' },
  resource: { attributes: { 'service.name': 'office-agent' } },
  scope: { attributes: {} },
})

const sequencerOn = (database, clock = Date.now, lease = soleLease) =>
  new Sequencer({
    database,
    lease,
    clock,
    metrics: sequencerMetrics(new Registry(), clock),
    detector: new Detector(detectionsConfig.parse({}), null),
  })

describe.each(STORES)('the sequencer, %s', (kind) => {
  const store = useStore(kind)
  const arrive = (stream, first, records, at = Date.now(), address = null) => {
    const entry = (record) => recordRow(record, { node: 'n', address }, at, new Set())
    const lines = records.map((record, index) => inboxLine(stream, first + index, entry(record)))
    return insertInboxLines(store.writes, Buffer.from(lines.join('')))
  }
  const sequences = async (table) =>
    (await store.reads.query(`SELECT sequence FROM ${table} ORDER BY sequence`)).map((row) => row.sequence)

  async function expectComplete(count) {
    const all = Array.from({ length: count }, (_, index) => index + 1)
    expect(await sequences('ledger')).toEqual(all)
    expect(await sequences('records')).toEqual(all)
    expect((await readProgress(store.reads)).sequence).toBe(count)
    expect((await readSummaries(store.reads, ['s'])).get('s').counts.tool_call).toBe(count)
  }

  /** A database that fails from the given moment on. Each write has two moments: just before it and just after. */
  function crashingAt(crashMoment) {
    const moments = []
    function reach(moment) {
      if (moments.length <= crashMoment) moments.push(moment)
      if (moments.length > crashMoment) throw new Error('crash')
    }
    const crashing =
      (write) =>
      async (target, ...rest) => {
        const table = target.table ?? /(?:INSERT INTO|ALTER TABLE) (\w+)/.exec(target)[1]
        reach(`before ${table}`)
        await write(target, ...rest)
        reach(`after ${table}`)
      }
    const { insert, command } = store.sequencer
    return { moments, database: { ...store.sequencer, insert: crashing(insert), command: crashing(command) } }
  }

  test('a crash before or after any write leaves no gap and no repeat', async () => {
    const crashes = []
    // Each round crashes one moment later than the last, until a pass has no write left to crash at.
    for (let round = 1; ; round++) {
      const trace = newTraceId()
      const withSecret = toolCall('s', trace)
      withSecret.attributes['tool.input'] = 'AKIAQ7RZ2XWM5KT3PLVB'
      await arrive('a', 2 * round - 1, [toolCall(null, trace), withSecret])
      const { moments, database } = crashingAt(crashes.length)
      const failure = await sequencerOn(database)
        .pass()
        .then(
          () => null,
          (error) => error,
        )
      await sequencerOn(store.sequencer).pass()

      // Each round adds two records and then the finding about the secret.
      const all = Array.from({ length: 3 * round }, (_, index) => index + 1)
      const where = `after a crash ${moments.at(-1)}`
      expect(await sequences('ledger'), where).toEqual(all)
      expect(await sequences('records'), where).toEqual(all.filter((sequence) => sequence % 3 !== 0))
      expect(await sequences('findings FINAL'), where).toEqual(all.filter((sequence) => sequence % 3 === 0))
      expect((await readProgress(store.reads)).sequence, where).toBe(all.length)
      expect((await readSummaries(store.reads, ['s'])).get('s').counts.tool_call, where).toBe(2 * round)

      if (!failure) {
        expect(crashes).toEqual(moments)
        break
      }
      expect(failure.message).toBe('crash')
      crashes.push(moments.at(-1))
    }
    for (const table of ['ledger', 'records', 'findings', 'sessions', 'state', 'inbox'])
      expect(crashes).toContain(`after ${table}`)
  })

  test('a hold outlasts evidence that arrives after a crash, wherever the recovery crashes too', async () => {
    const now = Date.now()
    const sight = (email, address, time) => {
      const unknown = { origin: null, surface: null, session_id: null, bootstrap_id: null, request_ids: [] }
      const identity = { id: null, email, name: null, upn: null, entra: false }
      const id = `${email} at ${address}`
      return addSightings(store.writes, [{ ...unknown, id, log: 'own_log', time, identity, address }], id)
    }
    const details = { hold_id: 'h', user: 'held@demo.example', reason: 'Inquiry.' }
    const hold = ownEventRow({ type: 'admin', action: 'place_hold', actor: null, session_id: null, details }, now)
    await insertInboxLines(store.writes, Buffer.from(inboxLine('own', 1, hold)))

    // Each round crashes the recovery one moment later than the last, until it has published the batch.
    for (let round = 0; ; round++) {
      const [session, address] = [`s${round}`, `192.0.2.${round + 1}`]
      await sight('held@demo.example', address, now - 5 * HOUR)
      await arrive('a', 2 * round + 1, [toolCall(session)], now, address)
      await sequencerOn(store.sequencer).pass()

      await arrive('a', 2 * round + 2, [toolCall(session)], now, address)
      const first = crashingAt(1)
      await expect(sequencerOn(first.database).pass()).rejects.toThrow('crash')
      expect(first.moments.at(-1)).toBe('after ledger')
      await sight('nearer@demo.example', address, now - 1000)
      const second = crashingAt(round)
      await expect(sequencerOn(second.database).pass()).rejects.toThrow('crash')
      await sequencerOn(store.sequencer).pass()

      const where = `after a crash ${second.moments.at(-1)}`
      const { attribution } = (await readSummaries(store.reads, [session])).get(session)
      expect(attribution.user.email, where).toBe('nearer@demo.example')
      expect(JSON.stringify(attribution), where).not.toContain('held@demo.example')
      expect(await holdsCovering(store.reads, session), where).toMatchObject([{ id: 'h' }])
      if (second.moments.includes('after sessions') && second.moments.at(-1) === 'after state') break
    }
  })

  test('of two that both believe themselves active, only one extends the ledger', async () => {
    const [first, second] = [sequencerOn(store.sequencer), sequencerOn(store.sequencer)]
    await second.pass()
    await arrive('a', 1, [toolCall('s')])
    await first.pass()
    await arrive('b', 1, [toolCall('s'), toolCall('s')])
    await expect(second.pass()).rejects.toThrow(OvertakenError)
    await second.pass()
    await expectComplete(3)
  })

  /** Leaves ClickHouse remembering the token of the next ledger insert, while the ledger lacks that insert's rows. */
  async function spendNextToken() {
    async function insert(target, ...rest) {
      await store.sequencer.insert(target, ...rest)
      if (target.table === 'ledger') throw new Error('crash')
    }
    await expect(sequencerOn({ ...store.sequencer, insert }).pass()).rejects.toThrow('crash')
    // Removing the emptied part would free the token again, at a moment of ClickHouse's choosing.
    await store.writes.command('ALTER TABLE ledger MODIFY SETTING remove_empty_parts = 0')
    await store.writes.command('ALTER TABLE ledger DELETE WHERE true SETTINGS mutations_sync = 1')
  }

  /** A database that notes how many rows the ledger has after each insert into it. */
  function watchingLedger() {
    const sizes = []
    async function insert(target, ...rest) {
      await store.sequencer.insert(target, ...rest)
      if (target.table === 'ledger') sizes.push((await sequences('ledger')).length)
    }
    return { sizes, database: { ...store.sequencer, insert } }
  }

  test('a ledger insert that ClickHouse drops for its spent deduplication token is made again', async () => {
    await arrive('a', 1, [toolCall('s'), toolCall('s')])
    await spendNextToken()
    const { sizes, database } = watchingLedger()
    await sequencerOn(database).pass()
    expect(sizes).toEqual([0, 2])
    await expectComplete(2)
  })

  test('of two that both meet a spent deduplication token, only one extends the ledger', async () => {
    await arrive('a', 1, [toolCall('s'), toolCall('s')])
    await spendNextToken()
    const { sizes, database } = watchingLedger()
    // The rival does a whole pass after this one has found its first insert dropped, and before it tries again.
    async function insert(target, ...rest) {
      if (target.table === 'ledger' && sizes.length === 1) await sequencerOn(store.sequencer).pass()
      await database.insert(target, ...rest)
    }
    await expect(sequencerOn({ ...database, insert }).pass()).rejects.toThrow(OvertakenError)
    expect(sizes).toEqual([0, 2])
    await expectComplete(2)
  })

  test('a stream that drains late, or inserts rows twice, loses and repeats nothing', async () => {
    const sequencer = sequencerOn(store.sequencer)
    const [early, late] = [toolCall('s'), toolCall('s')]
    await arrive('a', 1, [early])
    await arrive('a', 1, [early])
    await sequencer.pass()
    await arrive('b', 1, [early, late])
    await arrive('a', 1, [early])
    await sequencer.pass()
    await expectComplete(2)
  })

  test('a backlog of several batches is taken whole, one batch in each pass', async () => {
    for (let batch = 0; batch < 4; batch++) await arrive('a', 1 + batch * BATCH_POSITIONS, [toolCall('s')])
    const sequencer = sequencerOn(store.sequencer)
    for (let passes = 1; passes <= 4; passes++) {
      await sequencer.pass()
      await expectComplete(passes)
    }
  })

  test('rows are compressed harder once they have settled', async () => {
    const earlier = Date.now() - HOUR
    await arrive('a', 1, [toolCall('s')], earlier)
    await sequencerOn(store.sequencer, () => earlier).pass()
    const settled =
      "SELECT table FROM system.parts WHERE active AND default_compression_codec = 'ZSTD(9)' ORDER BY table"
    await expect
      .poll(() => store.reads.query(settled))
      .toEqual(['ledger', 'records', 'sessions'].map((table) => ({ table })))
    await expectComplete(1)
  })

  test('what has been taken leaves the inbox', async () => {
    await arrive('a', 1, [toolCall('s')])
    await sequencerOn(store.sequencer).pass()
    await expect.poll(() => store.reads.query('SELECT position FROM inbox')).toEqual([])
  })

  test('a pass that outlasts the lease renews it as it goes', async () => {
    for (const stream of ['a', 'b', 'c']) await arrive(stream, 1, [toolCall('s')])
    let now = Date.now()
    const renewals = []
    const lease = { hold: async () => renewals.push(now) > 0 }
    function slowFiling(...parts) {
      if (parts[0].includes('INSERT INTO records')) now += 3000
      return store.sequencer.command(...parts)
    }
    await sequencerOn({ ...store.sequencer, command: slowFiling }, () => now, lease).pass()
    expect(renewals.map((at) => at - renewals[0])).toEqual([0, 3000, 6000, 9000])
  })

  test('a second node waits until the lease is released or has run out', async () => {
    // The lease goes by the database's clock, which stands still here unless the test moves it.
    let now = Date.now()
    const query = (sql, ...rest) =>
      store.sequencer.query(sql.replace('now64()', `fromUnixTimestamp64Milli(${now})`), ...rest)
    const [one, two] = ['one', 'two'].map((node) => sharedLease({ ...store.sequencer, query }, node))
    expect([await one.hold(), await two.hold()]).toEqual([true, false])
    await one.release()
    expect([await two.hold(), await one.hold()]).toEqual([true, false])
    now += HOUR
    expect([await one.hold(), await two.hold()]).toEqual([true, false])
  })
})
