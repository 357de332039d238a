import { hash } from 'node:crypto'
import { expect, test } from 'vitest'
import { recordRow } from '../../core/intake/inbox-rows.ts'

const TEXT = 'x'.repeat(300)
const REVIEWED = 'office_agent.doc_proposed_edit_reviewed_total'
const toolCall = (attributes, events) => ({
  signal: 'span',
  trace_id: 'a'.repeat(32),
  span_id: 'b'.repeat(16),
  name: 'agent.tool_execution',
  attributes,
  events,
  resource: { attributes: { 'service.name': 'office-agent' } },
  scope: { attributes: {} },
})
const codingCall = (attributes, service = 'claude-code') => ({
  ...toolCall(attributes),
  name: 'claude_code.tool',
  resource: { attributes: { 'service.name': service } },
})
const formerOf = (record) => JSON.parse(recordRow(record, {}, 1, new Set()).split('\t')[2]).former

test.each([
  {
    what: 'a text cut without the mark',
    sent: toolCall({ 'tool.output': TEXT, 'tool.output_chars': 301 }),
    metadata: { ...toolCall({ 'tool.output_chars': 301 }), sent: { output: 'whole' } },
    content: `[["attribute","tool.output",300]]${TEXT}`,
  },
  {
    what: "a review's decision",
    sent: toolCall({}, [{ name: REVIEWED, attributes: { decision: 'accepted' } }]),
    metadata: toolCall({}, [{ name: REVIEWED, attributes: {} }]),
    content: '[["event 0","decision",8]]accepted',
  },
  {
    what: "a coding agent's cut input and its mode",
    sent: codingCall({ permission_mode: 'plan', tool_input: '"…[9 chars]"' }),
    metadata: { ...codingCall({}), sent: { input: 'whole' } },
    content: '[["attribute","permission_mode",4],["attribute","tool_input",12]]plan\u001f"…[9 chars]"',
  },
  {
    what: "CodeBuddy's span",
    sent: { ...codingCall({ tool_name: 'Read' }, 'codebuddy-CLI'), name: 'codebuddy_code.tool' },
    metadata: { ...codingCall({}, 'codebuddy-CLI'), name: 'codebuddy_code.tool' },
    content: '[["attribute","tool_name",4]]Read',
  },
])('a resend of $what is recognised by how release 0.1.0 stored it', ({ sent, metadata, content }) => {
  expect(formerOf(sent)).toMatchObject({
    metadata_hash: hash('sha256', JSON.stringify(metadata)),
    content_hash: hash('sha256', content),
  })
})

test('a record that is stored as before costs no second look-up', () => {
  expect(formerOf(toolCall({ 'tool.output': `${TEXT}…[truncated]`, 'tool.output_chars': 900 }))).toBeUndefined()
})
