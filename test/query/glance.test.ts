import { expect, test } from 'vitest'
import { GlanceBuilder, MAX_LINES } from '../../query/transcripts/glance.ts'

const content = (text) => ({ text, truncated: false, status: 'present' })
const call = (name, input, facts = {}) => ({
  type: 'tool_call',
  name,
  event_ids: [name],
  success: true,
  input: content(typeof input === 'string' ? input : JSON.stringify(input)),
  ...facts,
})

function glanceOf(...turns) {
  const builder = new GlanceBuilder()
  for (const steps of turns) builder.add({ event_ids: [], steps })
  return builder.glance
}
const linesOf = ({ groups }) =>
  groups.flatMap(({ heading, lines }) => lines.map(({ what, subject }) => `${heading}: ${what}: ${subject}`))

test('a call that was refused, failed or waits does not pass for one that was done', () => {
  const write = { read_write: 'write' }
  const glance = glanceOf([
    call('Write', { file_path: '/a' }, { ...write, approval: 'rejected', decided_by: 'hook', success: false }),
    call('Edit', '{"file_path":"/b","old_string":"cut of', { ...write, success: false }),
    call('propose_doc_edits', {}, { read_write: 'read' }),
    call('price', {}, { owner: 'third_party', token: 'connector', approval: 'deferred', success: null }),
    call('lookup', { query: 'x' }, { owner: 'third_party', mcp_server: 'crm', success: false }),
    call('WebFetch', { url: 'https://a.example' }),
    call('Bash', 'rm -rf old'),
    call('execute_office_js', {}, write),
    { type: 'other', event_ids: ['m'], change: { kind: 'memory', action: 'created' }, path: content('/notes.md') },
  ])
  expect(linesOf(glance)).toEqual([
    'Written: Edit, failed: /b',
    'Written: propose_doc_edits, proposed only: null',
    'Written: execute_office_js: null',
    'Written: memory created: /notes.md',
    'Documents: Edit, failed: /b',
    'Refused: Write, rejected by a hook: /a',
    'To third parties: lookup on crm, failed: x',
    'To third parties: WebFetch: https://a.example',
    'Commands run: Bash: rm -rf old',
    'Commands run: execute_office_js: null',
  ])
})

test("a foreign step is counted apart, and never as the user's", () => {
  const glance = glanceOf([call('Write', { file_path: '/a' }, { read_write: 'write', foreign: true })])
  expect([linesOf(glance), glance.foreign]).toEqual([[], 1])
})

test('a long session gives few and short lines, which account for every step', () => {
  const turns = Array.from({ length: 1000 }, (_, at) => [
    call('Bash', { command: `${at % 100} ${'word '.repeat(99)}` }),
  ])
  const { lines, more } = glanceOf(...turns).groups.at(-1)
  expect([lines.length, more]).toEqual([MAX_LINES, 1000 - 10 * MAX_LINES])
  expect(lines[3]).toMatchObject({ times: 10, turn: 4, subject: expect.stringMatching(/^3[ word]{199} …$/) })
})

test('a masked value is never cut in two', () => {
  const start = `${'x'.repeat(190)}[masked:card_number:812-40]`
  expect(linesOf(glanceOf([call('Bash', { command: `${start}/more` })]))).toEqual([`Commands run: Bash: ${start} …`])
})
