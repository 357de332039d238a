import { describe, expect, test } from 'vitest'
import { STORES, useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

describe.each(STORES)('paging and exporting a transcript, %s', (store) => {
  const service = useService(store)

  test('a long transcript pages by turn, and Markdown holds all of it', async () => {
    const session = officeSession()
    await service.send([0, 1, 2, 3, 4].map((at) => session.turn().query({ 'user.message': `prompt ${at}` }, { at })))
    const prompts = []
    for (let cursor = ''; cursor !== null; ) {
      const page = await service.transcript(session.id, `?limit=2&cursor=${cursor}`)
      prompts.push(page.turns.map((turn) => turn.prompt.text.at(-1)).join(''))
      cursor = page.next_cursor
    }
    expect(prompts).toEqual(['01', '23', '4'])
    const markdown = await (await service.request(`/api/v1/sessions/${session.id}?format=markdown&limit=2`)).text()
    expect(markdown.match(/^## Turn/gm)).toHaveLength(5)
  })

  test('a session too large for one statement comes back whole', async () => {
    const session = officeSession()
    const prompts = ['a', 'b', 'c'].map((letter) => letter.repeat(1_500_000))
    await service.send(prompts.map((text, at) => session.turn().query({ 'user.message': text }, { at })))
    const { turns } = await service.transcript(session.id)
    expect(turns.map(({ prompt }, index) => prompt.text === prompts[index])).toEqual([true, true, true])
  })

  test('in Markdown, what a sender wrote stays text', async () => {
    const session = officeSession()
    const turn = session.turn()
    await service.send([
      turn.query({ 'user.message': '```\n# Forged\n```' }),
      turn.tool({ tool_name: '<img src=x>\n## [a](b)', 'tool.output': 'cut…[truncated]' }),
    ])
    const markdown = await (await service.request(`/api/v1/sessions/${session.id}?format=markdown`)).text()
    expect(markdown).toContain('````text\n```\n# Forged\n```\n````')
    expect(markdown).toContain('### Tool: \\<img src=x\\> \\#\\# \\[a\\](b)\n')
    expect(markdown).toContain('Cut off by the sender')
  })
})
