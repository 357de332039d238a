import { writeFileSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { unzipSync } from 'fflate'
import { beforeAll, describe, expect, test } from 'vitest'
import { signIngestToken } from '../../collector/ingest-token.ts'
import { DAY, rfc3339 } from '../../core/clock.ts'
import { streamArchive } from '../../query/evidence/archive.ts'
import { sha256 } from '../../query/evidence/merkle.ts'
import { readSigner } from '../../query/evidence/signing-key.ts'
import { verifyBundle } from '../../query/evidence/verify-bundle.ts'
import { APP } from '../support/identity-logs.ts'
import { nanos } from '../support/otlp.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { useService } from '../support/service.ts'
import { codingExports, officeSession } from '../support/sessions.ts'
import { as, SECRET } from '../support/users.ts'
import { zipWithHash } from '../support/zip.ts'

test('an archive is made only as fast as it is read, and no further once its reader has left', async () => {
  let added = 0
  const archive = streamArchive(async (add) => {
    for (; ; added++) await add(`${added}.txt`, [sha256(String(added))])
  })
  await archive.next()
  await expect.poll(async () => added === (await sleep(100).then(() => added))).toBe(true)
  await archive.return(undefined)
  expect(added).toBeLessThan(2000)
})

describe('cases', () => {
  let now = Date.UTC(2026, 10, 5, 12)
  const service = useService('embedded', {
    clock: () => now,
    env: { AUDIT_SECRET: SECRET, AUDIT_TRUST_PROXY: '127.0.0.1' },
    config: { retention: { content_days: 10, metadata_days: 30, every_hours: 24 * 365 } },
  })
  const [ANN, BOB, CY] = ['ann', 'bob', 'cy'].map((name) => `${name}@demo.example`)
  const MARKUP = '<script>alert(1)</script>'
  const of = (email) => officeSession({ 'user.email': email })
  const [anns, early, later, bobs, found, added] = [of(ANN), of(ANN), of(ANN), of(BOB), of(BOB), of(BOB)]
  const [verified, disputed, possible, cys] = [officeSession(), officeSession(), officeSession(), of(CY)]
  const oddId = `../${MARKUP}`
  const coding = codingExports('claude-code', 'Coding text')
  const prompt = (session, text = 'Text', at = 0) => session.turn().query({ 'user.message': text }, { at })
  const joined = (exports) => ({ resourceSpans: exports.flatMap(({ resourceSpans }) => resourceSpans) })
  const timeAt = (seconds) => rfc3339(Number(nanos(seconds)) / 1e6)
  const post = (path, json = {}, options = {}) => service.get(`/api/v1/${path}`, { json, ...options })
  const status = async (path, options) => (await service.request(`/api/v1/${path}`, options)).status
  const listed = async (query) => (await service.all(`/api/v1/sessions?${query}`)).map((row) => row.session_id).sort()
  const idsOf = (...sessions) => sessions.map(({ id }) => id).sort()
  const erasing = ({ id }) => status('redactions', { json: { session_id: id, reason: 'Asked.' } })
  const texts = async ({ id }) => (await service.transcript(id)).turns.map((turn) => turn.prompt.text)
  const isIntact = async () => expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [] })
  const unpack = (zip) =>
    Object.fromEntries(Object.entries(unzipSync(zip)).map(([name, bytes]) => [name, Buffer.from(bytes).toString()]))
  const bundleOf = async (caseId, query = '') =>
    Buffer.from(await (await service.request(`/api/v1/cases/${caseId}/bundle${query}`)).arrayBuffer())
  async function faultsIn(bytes) {
    const path = join(scratchDirectory(), 'case.zip')
    writeFileSync(path, bytes)
    const file = await open(path)
    const { faults } = await verifyBundle(file, [readSigner(service.settings).publicKey]).finally(() => file.close())
    return faults.map(({ description }) => description).join(' ')
  }
  const idsIn = (list) => list.map(({ session_id }) => session_id).sort()
  const reasons = ({ left }) => Object.fromEntries(left.map(({ session_id, reason }) => [session_id, reason]))
  let [id, reviewer, noteId, hold] = []

  beforeAll(async () => {
    await service.importLog([ANN, CY].map((email) => ({ time: rfc3339(now), email, ip: '198.51.100.7' })))
    const orphan = anns.turn()
    await service.post(orphan.tool({ 'session.id': undefined, 'tool.input': 'Adopted' }))
    await service.post(joined([prompt(verified), prompt(disputed)]), as('ann', now))
    await service.post(prompt(disputed, 'Text', 5), as('cy', now))
    await service.post(prompt(possible, 'Maybe hers'), { 'x-forwarded-for': '198.51.100.7' })
    await service.send([
      joined([orphan.query({ 'user.message': 'Pay 100' }), prompt(early, 'Text', -7200), prompt(cys)]),
      joined([prompt(bobs), prompt(found, 'The zebrafish deal'), prompt(added)]),
      prompt(officeSession({ 'session.id': oddId }), 'Also zebrafish'),
      ...coding.exports,
    ])
    reviewer = { token: await service.keyWith('review', 'sessions:read', 'content:read') }
  })

  test('a case lists its people in its period and what was added, and candidates apart', async () => {
    const body = { name: MARKUP, users: ['ANN@demo.example', 'nobody'], session_ids: [coding.id], from: timeAt(-60) }
    const made = await post('cases', body, reviewer)
    id = made.id
    expect(made).toMatchObject({ sessions: 3, candidates: 2, warnings: [expect.stringContaining('nobody')] })
    expect(await listed(`case=${id}`)).toEqual(idsOf(anns, verified, coding))
    expect(await listed(`case=${id}&source=claude-code`)).toEqual([coding.id])
    expect(await listed(`case=${id}&case_candidates=true`)).toEqual(idsOf(disputed, possible))
    const casesOf = async (session) => (await service.all(`/api/v1/cases?session_id=${session.id}`)).length
    expect(await Promise.all([anns, coding, early, possible].map(casesOf))).toEqual([1, 1, 0, 0])
  })

  test('what would look right and be wrong is refused', async () => {
    expect(await status('sessions?case=unknown')).toBe(404)
    expect(await status('holds', { json: { case_id: 'unknown', reason: 'x' } })).toBe(404)
    expect(await status('cases', { json: { name: 'x', session_ids: ['mistyped'] } })).toBe(404)
    expect(await status(`cases/${id}`, { method: 'PATCH', json: { to: timeAt(-61) } })).toBe(400)
    expect(await status('redactions', { json: { session_id: bobs.id, dry_run: true, reason: 'x' } })).toBe(400)
    expect(
      await status(`cases/${id}/matches?q=a`, { json: {}, token: await service.keyWith('review', 'sessions:read') }),
    ).toBe(403)
  })

  test('neither a search term nor a note reaches the ledger', async () => {
    expect(await post(`cases/${id}/matches?q=zebrafish`, {}, reviewer)).toEqual({ added: 2 })
    noteId = (await post(`cases/${id}/notes`, { note: `Quokka ${MARKUP}` }, reviewer)).id
    await service.settle()
    expect(JSON.stringify(await service.events())).not.toMatch(/zebrafish|quokka/i)
    expect(JSON.stringify(await service.get(`/api/v1/cases/${id}/history`))).toContain('Quokka')
  })

  describe('its bundle', () => {
    let [zip, files, index] = []
    beforeAll(async () => {
      zip = await bundleOf(id)
      files = unpack(zip)
      index = JSON.parse(files['case.json'])
    })

    /** As somebody who holds the key could make it. */
    function signedAgain({ 'manifest.txt': old, ...rest }) {
      const sums = Object.entries(rest).map(([name, text]) => `${sha256(text).toString('hex')}  ${name}\n`)
      const manifest = `${old.split('\n', 2).join('\n')}\n${sums.join('')}`
      const origin = rest['checkpoint.txt'].split('\n')[0]
      return zipWithHash({ ...rest, 'manifest.txt': readSigner(service.settings).sign(origin, manifest) })
    }
    const folderOf = (session) => index.sessions.find(({ session_id }) => session_id === session.id).folder
    const without = (prefix) => Object.fromEntries(Object.entries(files).filter(([name]) => !name.startsWith(prefix)))
    const replacing = (name, from, to) => ({ ...files, [name]: files[name].replace(from, to) })

    test('has each session as its own bundle has it, and no text of a candidate', async () => {
      expect(await faultsIn(zip)).toBe('')
      expect(index.sessions.map(({ session_id }) => session_id).sort()).toEqual(await listed(`case=${id}`))
      expect(index.candidates.map(({ session_id }) => session_id).sort()).toEqual(idsOf(disputed, possible))
      const own = unpack(Buffer.from(await (await service.request(`/api/v1/sessions/${anns.id}/bundle`)).arrayBuffer()))
      expect(files[`${folderOf(anns)}transcript.json`]).toBe(own['transcript.json'])
      expect(own['transcript.json']).toContain('Adopted')
      expect(Object.values(files).join()).not.toContain('Maybe hers')
      expect(Object.keys(files).join()).not.toMatch(/\.\.|</)
      expect(files['index.html']).toContain('Quokka')
      expect(files['index.html']).not.toContain('<script')
      expect(Object.values(unpack(await bundleOf(id, '?notes=false'))).join()).not.toContain('Quokka')
    })

    test('a changed, missing or extra session or index is a fault, even if it is signed again', async () => {
      const copy = Object.entries(files).flatMap(([name, text]) =>
        name.startsWith(folderOf(anns)) ? [[name.replace(folderOf(anns), 'sessions/extra/'), text]] : [],
      )
      const unlisted = JSON.stringify({
        ...index,
        sessions: index.sessions.filter((one) => one.session_id !== found.id),
      })
      const changes = [
        [replacing(`${folderOf(anns)}transcript.html`, 'Pay 100', 'Pay 900'), /transcript.html does not match/],
        [replacing(`${folderOf(anns)}entries.jsonl`, 'Pay 100', 'Pay 900'), /not what the ledger holds/],
        [without(folderOf(anns)), /cannot be read/],
        [{ ...without(folderOf(found)), 'case.json': unlisted }, /added to the case is missing/],
        [{ ...files, ...Object.fromEntries(copy) }, /belongs to no session/],
        [replacing('index.html', /<tr><td><a .*\n/, ''), /index.html does not list/],
        [without('index.html'), /index.html does not list/],
        [replacing('case.json', 'nobody', 'somebody'), /not the one that its events give/],
        [replacing('case.json', 'Quokka', 'Wombat'), /A note is not/],
        [replacing('case.json', '"level":"asserted"', '"level":"verified"'), /what its transcript says/],
      ]
      expect(await faultsIn(signedAgain(files))).toBe('')
      for (const [changed, fault] of changes) {
        expect(await faultsIn(zipWithHash(changed))).toMatch(/has been altered|is missing|has been added/)
        expect(await faultsIn(signedAgain(changed))).toMatch(fault)
      }
    })
  })

  test('its hold covers candidates and later sessions, and narrowing or closing the case lifts nothing', async () => {
    hold = await post('holds', { case_id: id, reason: 'Inquiry.' })
    await service.send([prompt(later, 'Text', 60)])
    await post(`cases/${id}/sessions`, { session_ids: [added.id] }, reviewer)
    for (const session of [added, anns])
      await status(`cases/${id}/sessions/${session.id}`, { method: 'DELETE', ...reviewer })
    expect(await listed(`case=${id}`)).toEqual(idsOf(verified, coding, found, later, { id: oddId }))
    await post(`cases/${id}`, { users: [], to: timeAt(-59), status: 'closed' }, { method: 'PATCH', ...reviewer })
    expect(await status(`cases/${id}/sessions`, { json: { session_ids: [bobs.id] } })).toBe(409)
    for (const session of [anns, later, added, found, possible, disputed]) expect(await erasing(session)).toBe(409)
    expect(await status(`cases/${id}/notes/${noteId}/redactions`, { json: { reason: 'x' } })).toBe(409)
  })

  test('erasing a person leaves what is held or only possibly theirs, and says why', async () => {
    const planned = await post('redactions', { user: ANN, reason: 'Asked.', dry_run: true })
    expect(planned.erased.map(({ session_id }) => session_id)).toEqual([early.id])
    expect(reasons(planned)).toEqual({
      ...Object.fromEntries([anns, later, verified].map((session) => [session.id, 'held'])),
      [possible.id]: 'candidate',
      [disputed.id]: 'candidate',
    })
    expect(planned.left.find(({ reason }) => reason === 'held').hold_ids).toEqual([hold.id])
    expect(await texts(early)).toEqual(['Text'])
    expect(await post('redactions', { user: ANN, reason: 'Asked.' })).toEqual({ ...planned, dry_run: false })
    expect(await Promise.all([early, anns, possible].map(texts))).toEqual([[null], ['Pay 100'], ['Maybe hers']])
  })

  test('it takes many sessions, with their comments and loose turns, and asking again erases only what is left', async () => {
    const user = 'many@demo.example'
    const sessions = Array.from({ length: 210 }, () => of(user))
    const [adopted, lone, late] = [sessions[0].turn(), sessions[0].turn(), sessions[1].turn()]
    const loose = (turn) => turn.tool({ 'session.id': undefined, 'tool.input': 'Capybara' })
    await service.send([
      joined([loose(adopted), loose(lone)]),
      joined([adopted.query({}), late.query({}), ...sessions.map((session) => prompt(session, 'Capybara'))]),
    ])
    await post(`sessions/${sessions[9].id}/comments`, { comment: 'Capybara' })
    await erasing(sessions[2])
    const report = await post('redactions', { user, reason: 'Asked.' })
    expect([report.erased.length, report.already_erased, report.left]).toEqual([210, 1, []])
    await service.send([late.tool({ 'tool.input': 'Capybara' })])
    expect(JSON.stringify(await service.events('?content=true'))).not.toContain('Capybara')
    expect((await service.all(`/api/v1/sessions/${sessions[9].id}/history`))[0].comment.status).toBe('erased')
    const events = (await service.events('?type=redaction')).filter(({ details }) => details.user === user)
    expect(events.reduce((sum, { details }) => sum + details.records, 0)).toBe(report.records)
    expect(await post('redactions', { user, reason: 'Asked.' })).toMatchObject({ erased: [], already_erased: 211 })
    await isIntact()
  })

  test('somebody who was given the same address later is neither exported nor erased with its first owner', async () => {
    const address = 'dee@demo.example'
    const signIn = { createdDateTime: rfc3339(now), appId: APP, resultType: '0', userPrincipalName: address }
    await service.importLog(['oid-dee', 'oid-next'].map((userId) => ({ ...signIn, userId, ipAddress: '192.0.2.9' })))
    const [hers, theirs, either] = [officeSession(), officeSession(), of(address)]
    await service.post(prompt(hers), as('dee', now))
    const next = signIngestToken(SECRET, { id: 'oid-next', email: address, name: 'Dee' }, 'call-of-next', now)
    await service.post(prompt(theirs), { authorization: `Bearer ${next}` })
    await service.send([prompt(either)])

    const byAddress = await post('redactions', { user: address, reason: 'Asked.', dry_run: true })
    expect(byAddress).toMatchObject({ erased: [], warning: expect.stringContaining('oid-dee, oid-next') })
    const made = await post('cases', { name: 'Export', users: ['oid-dee'] })
    expect(made).toMatchObject({ sessions: 1, candidates: 2, warnings: [expect.stringContaining('oid-next')] })
    expect(idsIn(JSON.parse(unpack(await bundleOf(made.id))['case.json']).sessions)).toEqual([hers.id])
    await post(`cases/${made.id}`, { status: 'closed' }, { method: 'PATCH' })
    const report = await post('redactions', { user: 'oid-dee', reason: 'Asked.' })
    expect(reasons(report)).toEqual({ [theirs.id]: 'candidate', [either.id]: 'candidate' })
    expect(await Promise.all([hers, theirs, either].map(texts))).toEqual([[null], ['Text'], ['Text']])
  })

  test('nor is somebody who was given an address that the person had before their present one', async () => {
    const signIn = { createdDateTime: rfc3339(now), appId: APP, resultType: '0', ipAddress: '192.0.2.9' }
    const accounts = [
      ['oid-fay', 'fay.new'],
      ['oid-fay', 'fay'],
      ['oid-heir', 'fay'],
    ]
    await service.importLog(
      accounts.map(([userId, name]) => ({ ...signIn, userId, userPrincipalName: `${name}@demo.example` })),
    )
    const [hers, either] = [of('fay.new@demo.example'), of('fay@demo.example')]
    await service.send([prompt(hers), prompt(either)])
    const report = await post('redactions', { user: 'fay.new@demo.example', reason: 'Asked.', dry_run: true })
    expect([idsIn(report.erased), reasons(report)]).toEqual([[hers.id], { [either.id]: 'candidate' }])
  })

  describe('turns that have no session', () => {
    const user = 'eve@demo.example'
    const loose = (shared) => officeSession({ 'session.id': undefined, ...shared }).turn()
    const [own, old, unwanted, shadowed] = [1, 2, 3, 4].map(() => loose({ 'user.email': user }))
    const [proven, namedLater, possibly, strangers] = [loose(), loose(), loose(), loose({ 'user.email': BOB })]
    beforeAll(async () => {
      await service.post(proven.query({ 'user.message': 'Signed in' }), as('eve', now))
      await service.importLog([user, BOB].map((email) => ({ time: rfc3339(now), email, ip: '198.51.100.8' })))
      await service.post(possibly.query({ 'user.message': 'Maybe hers' }), { 'x-forwarded-for': '198.51.100.8' })
      await service.send([
        // More than are read at once.
        joined(Array.from({ length: 250 }, () => loose().query({}))),
        joined([own.query({ 'user.message': `Loose ${MARKUP}` }), own.tool({ 'tool.input': 'Step' })]),
        joined([unwanted, shadowed, strangers].map((turn) => turn.query({ 'user.message': 'Text' }))),
        prompt(officeSession({ 'session.id': shadowed.id, 'user.email': BOB }), 'Not hers'),
        old.query({ 'user.message': 'Text' }, { at: -7200 }),
        joined([namedLater.query({ 'user.message': 'Named later' }), namedLater.stream({ request_id: 'req-eve' })]),
      ])
      await service.importLog([{ time: rfc3339(now), email: user, request_id: 'req-eve' }])
    })

    test('are listed and bundled with a case, or named in its index if the ledger cannot prove whose they are', async () => {
      const made = await post('cases', { name: 'Export', users: [user], from: timeAt(-60) })
      expect(await status(`cases/${made.id}/sessions/${unwanted.id}`, { method: 'DELETE' })).toBe(204)
      const zip = await bundleOf(made.id)
      await post(`cases/${made.id}`, { status: 'closed' }, { method: 'PATCH' })
      const files = unpack(zip)
      const index = JSON.parse(files['case.json'])
      expect(idsIn(index.sessions)).toEqual(idsOf(own, proven))
      expect(idsIn(index.unproven)).toEqual(idsOf(namedLater, shadowed))
      expect(idsIn(index.candidates)).toEqual([possibly.id])
      expect(await faultsIn(zip)).toBe('')
      expect(Object.values(files).join()).toMatch(/Loose/)
      expect(Object.values(files).join()).not.toMatch(/Maybe hers|Not hers|Named later/)
      expect(files['index.html']).toContain(namedLater.id)

      const token = await service.keyWith('sessions:read')
      const first = await service.get(`/api/v1/cases/${made.id}/turns?limit=2`, { token })
      const rest = await service.get(`/api/v1/cases/${made.id}/turns?cursor=${first.next_cursor}`, { token })
      expect([...first.data, ...rest.data].map(({ turn_id, candidate }) => [turn_id, candidate])).toEqual(
        idsOf(own, proven, namedLater, shadowed, possibly).map((turn) => [turn, turn === possibly.id]),
      )
    })

    test('are erased with their person, even one whom a log named only later', async () => {
      const report = await post('redactions', { user, reason: 'Asked.' })
      expect(idsIn(report.erased)).toEqual(idsOf(own, old, unwanted, proven, namedLater))
      expect(reasons(report)).toEqual({ [possibly.id]: 'candidate' })
      expect(await Promise.all([namedLater, strangers].map(texts))).toEqual([[null], ['Text']])
      const made = await post('cases', { name: 'Export', users: [user] })
      const zip = await bundleOf(made.id)
      await post(`cases/${made.id}`, { status: 'closed' }, { method: 'PATCH' })
      expect(await faultsIn(zip)).toBe('')
      expect(Object.values(unpack(zip)).join()).not.toMatch(/Loose|Signed in/)
      await isIntact()
    })
  })

  test('retention keeps open and held cases whole, and lets another go as a whole', async () => {
    const [kept, closed] = await Promise.all(
      ['Open', 'Closed'].map((name) => post('cases', { name, session_ids: [bobs.id] })),
    )
    const [, regretted] = await Promise.all(
      ['Kept', 'Regretted'].map((note) => post(`cases/${kept.id}/notes`, { note })),
    )
    expect(await status(`cases/${kept.id}/notes/${regretted.id}/redactions`, { json: { reason: 'x' } })).toBe(204)
    await post(`cases/${closed.id}`, { status: 'closed' }, { method: 'PATCH' })
    await isIntact()
    const names = async () => (await service.all('/api/v1/cases')).map(({ name }) => name).sort()
    const notes = async (caseId) =>
      (await service.all(`/api/v1/cases/${caseId}/history`)).flatMap(({ comment }) => comment?.text ?? [])

    now += 31 * DAY
    await status(`holds/${(await post('holds', { case_id: closed.id, reason: 'x' })).id}`, { method: 'DELETE' })
    await post('retention/runs')
    expect(await names()).toEqual([MARKUP, 'Closed', 'Open'])
    now += 31 * DAY
    await service.settle()
    await post('retention/runs')
    expect(await names()).toEqual([MARKUP, 'Open'])
    expect([await notes(id), await notes(kept.id)]).toEqual([[`Quokka ${MARKUP}`], ['Kept']])
    expect(await Promise.all([anns, added, possible].map(texts))).toEqual([['Pay 100'], ['Text'], ['Maybe hers']])
    expect(await Promise.all([bobs, cys].map((session) => status(`sessions/${session.id}`)))).toEqual([404, 404])
    const zip = unzipSync(Buffer.from(await (await service.request(`/api/v1/cases/${kept.id}/bundle`)).arrayBuffer()))
    expect(JSON.parse(Buffer.from(zip['case.json']).toString()).expired).toEqual([bobs.id])
    await isIntact()

    await status(`holds/${hold.id}`, { method: 'DELETE' })
    expect(await erasing(anns)).toBe(201)
  })
})
