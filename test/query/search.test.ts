import { parse } from 'csv-parse/sync'
import { beforeAll, describe, expect, test } from 'vitest'
import { bindLiterals } from '../../core/store/literals.ts'
import { contentMatch } from '../../query/records/text-match.ts'
import { STORES, useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

describe.each(STORES)('search, %s', (store) => {
  const service = useService(store)
  const [japanese, symbols, tools, late] = [officeSession(), officeSession(), officeSession(), officeSession()]
  const found = async (query) =>
    (await service.all(`/api/v1/sessions?${new URLSearchParams(query)}`)).map(({ session_id }) => session_id)
  const DOCUMENT = 'https://files.example/Q3%20Plan.xlsx'

  beforeAll(async () => {
    const [work, other, orphan] = [tools.turn(), tools.turn(), late.turn()]
    const write = { 'tool.read_write': 'write', 'tool.accept_decision': 'auto_accept', tool_name: 'set_cell_range' }
    await service.send([
      japanese.turn().query({ 'user.message': '東京支店の予算をÜberprüfen, ПРИВЕТ ΟΔΟΣΑ', 'document.url': DOCUMENT }),
      symbols.turn().query({ 'user.message': `=1+1 is 100%_sure, it's C:\\temp` }),
      work.query({ 'user.message': 'Reconcile 100 x sure', 'document.url': DOCUMENT }, { at: 5 }),
      other.tool({ ...write, 'tool.input': 'Pay INV20261234x7q' }),
      work.tool({ ...write, 'tool.input': JSON.stringify({ note: 'say "hello"' }), 'tool.output': 'Zanzibarian' }),
      other.tool({ ...write, 'tool.output': '<REDACTED>' }),
      orphan.stream({ 'session.id': undefined, response: 'Quetzal' }),
    ])
    await service.send([orphan.query({})])
  })

  test.each([
    ['支店の', [japanese]],
    ['予', [japanese]],
    ['überPRÜF', [japanese]],
    ['привет', [japanese]],
    ['ΟΔΟΣ', [japanese]],
    ['redacted', []],
    ['100%_s', [symbols]],
    ['%', [symbols, japanese, tools]],
    ['_', [symbols]],
    ["it's c:\\t", [symbols]],
    ['"hello"', [tools]],
    ['ANZIBAR', [tools]],
    ['concile 10', [tools]],
    ['0261', [tools]],
    ['61234', [tools]],
    ['v2026123', [tools]],
    ['20261235', []],
    ['inv2026', [tools]],
    ['34X7Q', [tools]],
    ['zanzibarian 2026', []],
    ['quetzal', [late]],
    ["' OR 1=1 --", []],
  ])('%s', async (q, sessions) => {
    expect((await found({ q })).sort()).toEqual(sessions.map(({ id }) => id).sort())
  })

  if (store === 'server')
    test('words and numbers are each looked up in their index', async () => {
      const { sql, parameters } = contentMatch('Invoice 20261')
      const plan = JSON.stringify(
        await service.server.sql(
          `EXPLAIN indexes = 1 SELECT turn_id FROM records WHERE ${bindLiterals(sql, parameters)}`,
        ),
      )
      expect(plan.match(/Name: \w+/g).sort()).toEqual(['Name: by_folded_number', 'Name: by_folded_word'])
    })

  test('a preview gives the first prompt and where the match is, and the term is not recorded', async () => {
    const [{ preview }] = await service.all('/api/v1/sessions?q=zanzib&preview=true')
    expect(preview).toMatchObject({
      prompt: 'Reconcile 100 x sure',
      document_url: DOCUMENT,
      matches: [{ text: 'Zanzibarian' }],
    })
    await service.settle()
    const events = await service.events('?type=access')
    expect(events.at(-1)).toMatchObject({
      action: 'search_sessions',
      with_content: true,
      details: { sessions: [tools.id] },
    })
    expect(JSON.stringify(events)).not.toContain('zanzib')
  })

  test('a document is found by its name, and its history counts only the turns on it', async () => {
    expect((await found({ document: 'q3 plan' })).sort()).toEqual([japanese.id, tools.id].sort())
    expect(await found({ document: 'Reconcile' })).toEqual([])
    const { data } = await service.get(`/api/v1/document-history?${new URLSearchParams({ url: DOCUMENT })}`)
    expect(data.find(({ session_id }) => session_id === tools.id)).toMatchObject({
      turns: 1,
      writes: 1,
      unapproved_writes: 1,
    })
  })

  test('CSV holds every match whatever the limit, and no cell of it is a formula', async () => {
    const csv = async (path) => parse(await (await service.request(path)).text(), { columns: true, bom: true })
    expect(await csv('/api/v1/sessions?format=csv&limit=1')).toHaveLength(4)
    expect(await csv(`/api/v1/sessions/${symbols.id}?format=csv`)).toMatchObject([
      { prompt: `'=1+1 is 100%_sure, it's C:\\temp` },
    ])
  })
})

describe('a word that thousands of sessions hold', () => {
  const service = useService()

  test('finds each of them once, a page at a time', async () => {
    const sessions = Array.from({ length: 2100 }, () => officeSession())
    const prompts = sessions.map((session, at) => session.turn().query({ 'user.message': at ? 'Common' : 'Other' }))
    await service.send([{ resourceSpans: prompts.flatMap(({ resourceSpans }) => resourceSpans) }])
    const found = (await service.all('/api/v1/sessions?q=common')).map(({ session_id }) => session_id)
    expect(found.sort()).toEqual(
      sessions
        .slice(1)
        .map(({ id }) => id)
        .sort(),
    )
  })
})
