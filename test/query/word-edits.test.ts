import { expect, test } from 'vitest'
import { FORMAT_NAMES } from '../../core/settings/sinks-config.ts'
import { FORMATS, lineOf } from '../../query/feed/formats/formats.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const service = useService('embedded', { config: { metadata_attributes: ['verdict'] } })
const reviewed = (attributes) => ['office_agent.doc_proposed_edit_reviewed_total', attributes]

test("Word's edit events reach the feed and every format as counts, and their other attributes stay content", async () => {
  const session = officeSession({ 'agent.surface': 'doc' })
  const turn = session.turn()
  const events = [
    ...Array(6).fill(['office_agent.doc_edit_received_total']),
    ...Array(4).fill(['office_agent.doc_edit_parsed_total']),
    ...Array(3).fill(['doc_edit_applied_total', { outcome: 'applied' }]),
    reviewed({ decision: 'accepted', clause: 'SECRET' }),
    reviewed({ verdict: 'Applied' }),
    reviewed({ 'edit.outcome': 'dismissed' }),
    reviewed({ decision: 'SECRET' }),
    reviewed({ old_text: 'rejected' }),
  ]
  await service.send([turn.tool({ tool_name: 'propose_doc_edits' }, { events })])
  await service.send([turn.query({}, { events: [reviewed({})] })])
  await service.send([turn.stream({})])

  const edits = { received: 6, parsed: 4, applied: 3, reviewed: 5, accepted: 2, rejected: 1 }
  const [tool, prompt, reply] = await service.recordEvents()
  expect([tool.edits, reply.edits]).toEqual([edits, undefined])
  expect(prompt.edits).toMatchObject({ reviewed: 1, accepted: 0, rejected: 0 })
  expect(FORMATS.ocsf(tool).unmapped.edits).toEqual(edits)
  expect(FORMATS.ecs(tool).agent_audit.edits).toEqual(edits)
  expect(FORMATS.sentinel(tool).Details.edits).toEqual(edits)
  expect(FORMATS.cef(tool)).toContain(
    'cfp4=5 cfp4Label=editsReviewed flexNumber1=2 flexNumber1Label=editsAccepted flexNumber2=1',
  )
  for (const format of FORMAT_NAMES) expect(lineOf(tool, format)).not.toContain('SECRET')

  const { token } = await service.get('/api/v1/keys', { json: { name: 'no content', scopes: ['sessions:read'] } })
  const withheld = await service.get(`/api/v1/sessions/${session.id}`, { token })
  expect(withheld.turns[0].steps).toContainEqual(expect.objectContaining({ edits }))
  expect(JSON.stringify(withheld)).not.toMatch(/SECRET|old_text/)
  expect(JSON.stringify(await service.transcript(session.id))).toContain('"clause":"SECRET"')
})
