import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { unzipSync } from 'fflate'
import { beforeAll, describe, expect, test } from 'vitest'
import { runCommand } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { as, SECRET } from '../support/users.ts'

const TURNS = 330
const inOneExport = (exports) => ({ resourceSpans: exports.flatMap(({ resourceSpans }) => resourceSpans) })

describe('a session that is read in parts', () => {
  const service = useService('embedded', { env: { AUDIT_SECRET: SECRET, AUDIT_USER_RECORDS_PER_SECOND: '100000' } })
  const session = officeSession()
  const turns = Array.from({ length: TURNS }, () => session.turn())
  const prompts = turns.map((_, index) => `Prompt ${index}`)

  beforeAll(async () => {
    const steps = (turn, at) =>
      Array.from({ length: 9 }, (_, step) =>
        turn.stream({ input_tokens: 1, 'session.id': step ? session.id : undefined }, { at: at + step }),
      )
    const all = turns.map((turn, index) => [
      ...steps(turn, 100 * index + 1),
      turn.query({ 'user.message': prompts[index] }, { at: 100 * index }),
    ])
    await service.send([inOneExport(all.toReversed().flat())], as('alice'))
    await service.send([turns[200].query({ 'user.message': 'Forged' }, { at: -5 })])
  })

  test('gives every turn once and in order, page by page, with the totals of the whole', async () => {
    const pages = [await service.transcript(session.id, '?limit=50')]
    while (pages.at(-1).next_cursor)
      pages.push(await service.transcript(session.id, `?limit=50&cursor=${pages.at(-1).next_cursor}`))
    const shown = pages.flatMap((page) => page.turns)
    expect(shown.map(({ prompt }) => prompt.text)).toEqual(prompts)
    expect(shown.map(({ steps }) => steps.length)).toEqual(turns.map((_, index) => (index === 200 ? 10 : 9)))
    expect(pages[0]).toMatchObject({ turn_count: TURNS, usage: { input: 9 * TURNS } })
    expect((await service.transcript(session.id, '?download=true')).turns).toEqual(shown)
  })

  test('erases a turn in a later part, and gives a bundle that checks', async () => {
    const erasure = { session_id: session.id, turn_id: turns[300].id, reason: 'Asked.' }
    expect(await service.get('/api/v1/redactions', { json: erasure })).toMatchObject({ records: 10 })
    const bundle = Buffer.from(await (await service.request(`/api/v1/sessions/${session.id}/bundle`)).arrayBuffer())
    const read = (name) => JSON.parse(Buffer.from(unzipSync(bundle)[name]).toString())
    expect(read('parts.json').parts.length).toBeGreaterThan(3)
    expect(read('transcript.json')).toEqual(await service.transcript(session.id, '?download=true'))
    const file = join(scratchDirectory(), 'long.zip')
    writeFileSync(file, bundle)
    const { current } = await service.get('/api/v1/public-keys')
    expect(await runCommand(['verify', file, '--key', current])).toMatchObject({ code: 0 })
    expect(await service.get('/api/v1/integrity')).toMatchObject({ faults: [] })
  })
})
