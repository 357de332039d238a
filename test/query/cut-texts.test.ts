import { expect, test } from 'vitest'
import { splitRecord } from '../../core/model/split.ts'
import { contentOf, openRecord } from '../../query/records/content.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const service = useService()

test('a text that fills the limit and has a greater full length is truncated, with or without the mark', async () => {
  const cases = [
    ['x'.repeat(4000), 7057, true],
    [`${'x'.repeat(4000)}…[truncated]`, 4001, true],
    ['x'.repeat(256), 257, true],
    ['😀'.repeat(2000), 4000, false],
    ['x'.repeat(4000), undefined, false],
    ['masked by a proxy', 7057, false],
  ]
  const session = officeSession()
  await service.send(
    cases.flatMap(([text, length], at) => {
      const turn = session.turn()
      return [
        turn.query({ 'user.message': text, 'user.message_chars': length }, { at }),
        turn.stream({ response: text, response_chars: length }, { at }),
        turn.tool({ 'tool.output': text, 'tool.output_chars': length }, { at: at + 0.5 }),
      ]
    }),
  )
  const expected = cases.flatMap(([, , isCut]) => [isCut, isCut, isCut])
  const flags = ({ turns }) =>
    turns.flatMap(({ prompt, steps }) => [prompt, steps[0].response, steps[1].output]).map(({ truncated }) => truncated)
  expect(flags(await service.transcript(session.id))).toEqual(expected)
  const { token } = await service.get('/api/v1/keys', { json: { name: 'no content', scopes: ['sessions:read'] } })
  expect(flags(await service.get(`/api/v1/sessions/${session.id}`, { token }))).toEqual(expected)
  const contents = (await service.recordEvents('?content=true')).map(({ content }) => content)
  const pieces = contents.map(({ prompt, response, output }) => prompt ?? response ?? output)
  expect(pieces.filter(({ truncated }) => truncated)).toHaveLength(9)
})

test('such a text reads as truncated where release 0.1.0 stored it as whole', () => {
  const record = {
    signal: 'span',
    name: 'agent.tool_execution',
    attributes: { 'tool.output': 'x'.repeat(4000), 'tool.output_chars': 7057 },
    resource: { attributes: { 'service.name': 'office-agent' } },
    scope: { attributes: {} },
  }
  const rule = { isMetadata: (key) => key !== 'tool.output', keepsName: () => true, keepsBody: false }
  const { metadata, content } = splitRecord(record, rule)
  const stored = {
    metadata: { ...metadata, sent: { output: 'whole' } },
    stamp: {},
    description: {},
    contentStatus: 'present',
  }
  expect(contentOf([openRecord(stored, content)], 'output')).toMatchObject({ truncated: true })
})
