import { eventSchema } from '../../core/model/event.ts'
import { span } from './otlp.ts'
import { addSamples } from './sample-workspace.ts'
import { codingExports, officeSession } from './sessions.ts'

export const SECRET = 'MARKED-CONTENT'
const ODD = 'a|b=c\\ "d"\r\nCEF:0|x|\u2028\u0000 予算😀'

function exportsOf(name, text, email) {
  const session = officeSession({ 'user.email': email, 'user.account_uuid': name })
  const turn = session.turn()
  const tool = { tool_name: name, 'tool.id': name, 'tool.input': text, 'tool.output': text, 'tool.read_write': 'write' }
  return [
    turn.query({
      'user.message': text,
      'document.url': text,
      'mcp.servers': text,
      unknown: text,
      'agent.selected_model': name,
    }),
    turn.stream({ model: name, input_tokens: 5, output_tokens: 7, request_id: name, response: text }),
    turn.stream({ 'error.name': name }, { status: { code: 2, message: text } }),
    ...['manual', 'deferred', name].map((approval) =>
      turn.tool({ ...tool, 'tool.id': approval, 'tool.accept_decision': approval, 'tool.success': true }),
    ),
    session.log('tool_result', { tool_name: name, 'tool.id': 'manual' }),
    turn.tool({}),
    turn.tool(
      { tool_name: 'propose_doc_edits' },
      { events: [['office_agent.doc_proposed_edit_reviewed_total', { decision: 'accepted', note: text }]] },
    ),
    turn.compaction({}),
    session.upload({ 'file.upload.filename': text, 'file.upload.size_bytes': 9, 'file.upload.mime_type': name }),
    session.upload({}),
    ...['claude-code', 'cowork'].flatMap((product) => codingExports(product, text).exports),
    span(name, { note: text }, { resource: { 'service.name': name } }),
  ]
}

function ownEvents(envelope) {
  const user = { id: 'oid', email: 'a@demo.example', name: ODD }
  const actor = { kind: 'user', id: 'oid', name: ODD, user, address: '2001:db8::1' }
  const call = { upn: null, uti: null, sid: null, client_address: null, app: null, app_version: null, calls: 1 }
  const drafts = [
    { type: 'bootstrap', ...call, outcome: 'accepted', reason: null, user, groups_overflowed: false },
    { type: 'bootstrap', ...call, outcome: 'refused', reason: 'expired', user: null, groups_overflowed: false },
    { type: 'attribution_changed', previous: { level: 'none', user: null } },
    { type: 'finding', rule: 'credential', severity: 'high', title: ODD, description: ODD, event_id: 'e' },
    { type: 'access', action: 'export_session', actor, with_content: true, details: { format: ODD } },
    { type: 'admin', action: 'sign_in', actor, details: {} },
    { type: 'admin', action: 'sign_out', actor, details: {} },
    { type: 'admin', action: 'journal_damaged', actor: null, details: { list: [ODD] } },
    { type: 'redaction', action: 'erase_content', actor, reason: ODD, details: { records: 2 } },
    { type: 'checkpoint', tree_size: 1, root_hash: 'aGFzaA==', checkpoint: 'origin\n1\naGFzaA==\n\n— origin c2ln\n' },
  ]
  const nobody = { session_id: null, turn_id: null, step_id: null, attribution: { level: 'none', user: null } }
  const about = [{ attribution: { level: 'verified', user } }, nobody]
  return about.flatMap((fields) => drafts.map((draft) => eventSchema.parse({ ...envelope, ...fields, ...draft })))
}

/** Gives a connector something of every kind to read. */
export function addManagedSamples(workspace) {
  for (const mark of [SECRET, `${SECRET}${ODD}`]) addSamples(workspace, mark)
}

/**
 * Events of every type, with plain values and with odd ones. Those from records have been through the product. They
 * include what its connector has read, if it has one.
 */
export async function sampleEvents(service) {
  await service.send([
    ...exportsOf('plain', SECRET, 'analyst@demo.example'),
    ...exportsOf(ODD.repeat(40), `${SECRET}${ODD.repeat(2000)}`, 'not an @ddress'),
  ])
  const [bare, withContent] = [await service.recordEvents(), await service.recordEvents('?content=true')]
  return { bare: [...bare, ...ownEvents(bare[0])], withContent }
}
