import { beforeAll, expect, test } from 'vitest'
import { useAgents } from '../support/agents.ts'
import { BY_KEY, bySession, finishedSession } from '../support/changes.ts'
import { download, seriousViolations, useConsole } from '../support/console.ts'
import { useService } from '../support/service.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'
import { officeSession } from '../support/sessions.ts'
import { describeWithTool } from '../support/tools.ts'

const MARKUP = '<img src=x onerror="document.title=1"><script>document.title=1</script> 予算 **bold**'

describeWithTool('chromium', 'the console', () => {
  const service = useService()
  const open = useConsole()
  const session = officeSession()

  test('on first run the admin token signs in, and it shows how to connect', async () => {
    const page = await open(service, '/', null)
    await page.getByLabel('Token').fill('wrong')
    await page.keyboard.press('Enter')
    expect(await page.getByRole('alert').textContent()).toBe('That token is not valid.')
    await page.getByLabel('Token').fill(ADMIN_TOKEN)
    await page.keyboard.press('Enter')
    await page.getByText(service.collectorUrl).first().waitFor()
  })

  test('by keyboard, a search leads to its step, stays in the address, and markup shows as text', async () => {
    const turn = session.turn()
    await service.send([
      turn.query({ 'user.message': MARKUP, 'document.url': 'javascript:alert(1)' }),
      turn.tool({ tool_name: MARKUP, 'tool.input': '{"range":"A1"}', 'tool.output': 'Needle…[truncated]' }),
      officeSession().turn().query({ 'user.message': 'Something else' }),
    ])
    const page = await open(service, '/sessions')
    await page.getByRole('searchbox').pressSequentially('needle')
    await page.keyboard.press('Enter')
    await page.locator('.snippet mark').waitFor()
    await page.reload()
    await page.locator('.snippet').press('Enter')
    expect(await page.locator('.target mark').textContent()).toBe('Needle')
    expect(await page.locator('.target').textContent()).toMatch(/range: A1.*Cut off by the sender/)
    expect(await page.locator('.prompt .text').textContent()).toBe(MARKUP)
    expect(await page.locator('main img, main script, a[href^="javascript"]').count()).toBe(0)
  })

  test('a reviewer assigns, comments, escalates and clears, and the history only grows', async () => {
    const page = await open(service, `/sessions/${session.id}`)
    await page.getByRole('button', { name: 'Assign user' }).click()
    await page.getByLabel('Email address or id').fill('analyst@demo.example')
    await page.getByLabel('Reason').fill('Confirmed by phone')
    await page.getByRole('button', { name: 'Assign', exact: true }).click()
    await page.getByRole('link', { name: 'analyst@demo.example' }).waitFor()
    for (const [index, name] of ['Comment', 'Escalate', 'Mark cleared'].entries()) {
      await page.getByRole('textbox', { name: 'Comment' }).fill(`Note ${index}`)
      await page.getByRole('button', { name }).click()
      await page.locator('.history').getByText(`Note ${index}`).waitFor()
    }
    expect(await page.locator('.history b').allTextContents()).toEqual([
      'Assigned to analyst@demo.example',
      'Commented',
      'Escalated',
      'Cleared',
    ])
    expect(await service.all('/api/v1/sessions?review=cleared')).toMatchObject([{ session_id: session.id }])
    expect(JSON.stringify(await service.events())).not.toContain('Note 1')
  })

  test('each export downloads, and the HTML stands alone with its markup as text', async () => {
    const page = await open(service, `/sessions/${session.id}`)
    expect(JSON.parse(await download(page, 'JSON')).turns[0].prompt.text).toBe(MARKUP)
    for (const name of ['Markdown', 'CSV']) expect(String(await download(page, name))).toContain('予算 **bold**')
    const html = String(await download(page, 'HTML'))
    await page.getByRole('link', { name: 'Sessions' }).click()
    expect(
      String(await download(page, 'Export as CSV'))
        .trim()
        .split('\r\n'),
    ).toHaveLength(3)
    await page.goto('about:blank')
    await page.setContent(html)
    expect(await page.locator('pre').first().textContent()).toBe(MARKUP)
    expect(await page.locator('script, [src], [href]').count()).toBe(0)
  })

  test('a transcript opens with what matters, and tool calls read as tables, differences and code', async () => {
    const worked = officeSession()
    const turn = worked.turn()
    const values = Array.from({ length: 30 }, (_, row) => [row === 0 ? MARKUP : `Desk ${row}`, row])
    const cells = JSON.stringify({ range: 'C5:D34', values, unheard_of: 'kept' })
    const tool = (tool_name, input, facts) =>
      turn.tool({ tool_name, 'tool.input': input, 'tool.read_write': 'write', 'tool.success': true, ...facts })
    await service.send([
      turn.query({ 'user.message': 'Rework it', 'document.url': 'https://files.example/Budget%202026.xlsx' }),
      tool('set_cell_range', cells),
      tool('edit_doc_text', '{"old_text":"30 days","new_text":"60 days"}', { 'tool.accept_decision': 'rejected' }),
      tool('execute_office_js', JSON.stringify({ code: 'const a = "b"\nawait sync()' })),
      tool('mcp_tool', '{"query":"Harbour"}', { 'tool.owner': 'third_party', 'tool.read_write': 'read' }),
    ])
    const page = await open(service, `/sessions/${worked.id}`)
    const glance = page.getByRole('region', { name: 'At a glance' })
    await glance.waitFor()
    const [written, documents, refused, shared] = await glance.locator('dd').allTextContents()
    expect(written).toContain('C5:D34 set_cell_range')
    expect(written).not.toContain('edit_doc_text')
    expect([documents, refused.trim(), shared]).toEqual([
      'Budget 2026.xlsx open in the app turn 1',
      'edit_doc_text turn 1',
      'Harbour mcp_tool turn 1',
    ])
    expect(await page.getByRole('columnheader').allTextContents()).toEqual(['C', 'D'])
    expect(await page.locator('.cells tbody tr').first().locator('> *').allTextContents()).toEqual(['5', MARKUP, '0'])
    expect(await page.locator('del, ins').allTextContents()).toEqual(['30 days', '60 days'])
    expect(await page.locator('.listing').textContent()).toBe('JavaScript (Office.js)const a = "b"\nawait sync()\n')
    expect(await page.getByRole('rowheader').count()).toBe(8)
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme })
      expect(await seriousViolations(page)).toEqual([])
    }
    await glance.locator('li', { hasText: 'C5:D34' }).getByRole('link').click()
    const step = page.locator('.target')
    await step.getByRole('rowheader', { name: '34' }).waitFor()
    expect(await step.textContent()).toContain('unheard_of: kept')
    expect(await step.locator('.step-tools a').textContent()).toMatch(/:\d\d\s(\w+\s)?[A-Z]{3}/)
    await step.getByRole('button', { name: 'As sent' }).first().click()
    await step.getByText(cells, { exact: true }).waitFor()
    for (const name of ['HTML', 'Markdown'])
      expect(String(await download(page, name))).toMatch(/At a glance.*Written.*C5:D34.*Documents.*Budget.*Turn 1/s)

    const audited = await open(service, `/sessions/${worked.id}`, await service.keyWith('sessions:read'))
    await audited.getByRole('region', { name: 'At a glance' }).getByText('set_cell_range').waitFor()
    expect(await audited.content()).not.toMatch(/C5:D34|Budget|Harbour/)
    expect(String(await download(audited, 'HTML'))).not.toMatch(/C5:D34|Budget|Harbour/)
  })

  test('an administrator makes a key and uploads a log', async () => {
    const page = await open(service, '/admin/keys')
    await page.getByRole('button', { name: 'Create a key' }).click()
    await page.getByLabel('Name').fill('SIEM')
    await page.getByLabel('Read the feed').check()
    await page.getByRole('button', { name: 'Create', exact: true }).click()
    const token = await page.locator('.copyable code').textContent()
    expect((await service.request('/api/v1/events', { token })).status).toBe(200)
    await page.getByRole('link', { name: 'Identity logs' }).click()
    await page
      .getByLabel('File', { exact: true })
      .setInputFiles({ name: 'a.csv', mimeType: 'text/csv', buffer: Buffer.from('time,email\nsoon,a@b') })
    await page.getByRole('button', { name: 'Import' }).click()
    await page.getByRole('cell', { name: 'Its time is not a valid date and time' }).waitFor()
    const buffer = Buffer.from('time,email\n2026-03-25 10:00,a@b')
    await page.getByLabel('File', { exact: true }).setInputFiles({ name: 'b.csv', mimeType: 'text/csv', buffer })
    await page.getByRole('button', { name: 'Dry run' }).click()
    await page.getByRole('cell', { name: '2026-03-25 10:00:00' }).waitFor()
    await page.getByText('can match no session').waitFor()
  })

  test('a link opens the last step of a thousand turns, of which only the near ones are laid out', async () => {
    const long = officeSession()
    const exports = Array.from({ length: 1000 }, (_, at) => {
      const turn = long.turn()
      return [
        turn.query({ 'user.message': `Prompt ${at}` }, { at }),
        turn.stream({}, { at }),
        turn.tool({ tool_name: `tool-${at}`, ...(at === 999 && { 'tool.owner': 'third_party' }) }, { at }),
      ]
    })
    await service.send([{ resourceSpans: exports.flat().flatMap(({ resourceSpans }) => resourceSpans) }])
    const page = await open(service, '/sessions')
    await page.getByRole('searchbox').waitFor()
    await page.goto(`${service.queryUrl}/sessions/${long.id}#${(await service.recordEvents()).at(-1).id}`)
    expect(await page.locator('.target').textContent()).toContain('tool-999')
    await expect
      .poll(() => page.locator('.target').evaluate((step) => step.getBoundingClientRect().bottom < innerHeight))
      .toBe(true)
    const laidOut = await page
      .locator('.prompt')
      .evaluateAll((all) => all.filter((one) => one.checkVisibility({ contentVisibilityAuto: true })).length)
    expect([await page.locator('.turn').count(), laidOut < 50]).toEqual([1000, true])
    expect(await page.locator('.glance').textContent()).toMatch(/third parties tool-999.* turn 1000/)
  })

  test('a finding opens at its step; the session is bundled, held, released and erased, and the ledger is intact', async () => {
    const leaky = officeSession()
    await service.send([leaky.turn().tool({ tool_name: 'search_data', 'tool.output': 'AKIAQ7RZ2XWM5KT3PLVB' })])
    const page = await open(service, '/findings')
    async function act(button, confirm, text) {
      await page.getByRole('button', { name: button, exact: true }).click()
      if (text) await page.getByRole('dialog').getByRole('textbox').fill(text)
      await page.getByRole('dialog').getByRole('button', { name: confirm, exact: true }).click()
    }
    await page.getByRole('link', { name: 'A credential' }).click()
    expect(await page.locator('.target mark').textContent()).toBe('Masked credential')
    await act('Resolve', 'Resolve', 'The key was rotated.')
    await page.locator('.history').getByText('The key was rotated.').waitFor()
    expect((await download(page, 'Evidence bundle')).subarray(0, 2).toString()).toBe('PK')
    await act('Place a hold', 'Place the hold', 'Inquiry')
    await page.getByRole('button', { name: 'Erase content' }).waitFor({ state: 'detached' })
    await act('Release', 'Release the hold')
    await act('Erase content', 'Erase for good', 'It holds a secret.')
    await page.getByText('Erased.', { exact: true }).waitFor()
    await page.goto(`${service.queryUrl}/admin/integrity`)
    await page.getByRole('button', { name: 'Check now' }).click()
    await page.getByText('Intact').waitFor()
  })

  test('a finding opens at its highlighted match, and a masked value is revealed alone and on record', async () => {
    const leaky = officeSession()
    const [turn, filler] = [leaky.turn(), 'A line of no interest\n'.repeat(150)]
    const [card, password] = ['4111 1111 1111 1111', 'Aut0mnLeaf42']
    const code = `${filler}fetch("https://example.com")`
    await service.send([
      turn.query({ 'user.message': `Log in with password=${password} and not [masked:iban:1-0]` }),
      turn.tool({ tool_name: 'get_range', 'tool.output': `${filler}Card ${card}` }, { at: 1 }),
      turn.tool({ tool_name: 'execute_office_js', 'tool.input': JSON.stringify({ code }) }, { at: 2 }),
    ])
    const page = await open(service, '/sessions')
    await page.getByRole('link', { name: 'Log in with password=Masked credential' }).waitFor()
    await page.getByRole('link', { name: 'Findings' }).click()
    const mark = page.locator('.target mark')
    const isInView = () => mark.evaluate((one) => Math.abs(one.getBoundingClientRect().top - 400) < 400)
    for (const [title, match] of [
      ['Generated code that calls the network', 'fetch('],
      ['A payment card number', 'Masked card number'],
    ]) {
      await page.getByRole('link', { name: title }).first().click()
      await expect.poll(() => mark.allTextContents()).toEqual([match])
      await expect.poll(isInView).toBe(true)
    }
    expect(await page.content()).not.toContain(card)
    await page.getByRole('button', { name: 'Reveal this card number' }).click()
    await expect.poll(() => mark.textContent()).toBe(card)
    expect(await page.content()).not.toContain(password)
    expect(await seriousViolations(page)).toEqual([])
    await page.getByRole('button', { name: 'Reveal this text like a placeholder' }).click()
    await page.getByText('[masked:iban:1-0]').waitFor()
    expect(String(await download(page, 'Markdown'))).not.toContain(card)
    await page.getByLabel('Mask secrets and account numbers').uncheck()
    expect(String(await download(page, 'Markdown'))).toContain(card)
    await service.settle()
    const reveals = (await service.events('?type=access')).filter(({ action }) => action === 'reveal_value')
    expect(reveals.map(({ details }) => details.kind)).toEqual(['card_number', 'lookalike'])
  })

  test('a page that cannot load says why', async () => {
    expect(await (await open(service, '/sessions/absent')).getByRole('alert').textContent()).toContain(
      'There is no session',
    )
  })
})

describeWithTool('chromium', "a memory's history in the console", () => {
  const agents = useAgents()
  const { workspace, service } = agents
  const open = useConsole()
  const store = workspace.store('Notes')
  const writer = finishedSession(agents, 'Update the rates')
  const lines = Array.from({ length: 12 }, (_, n) => `Desk ${n}: 4.5%`)
  const redacted = workspace.remember(store, '/rates.md', 'A password', BY_KEY)
  workspace.remember(store, '/rates.md', lines.join('\n'), BY_KEY)
  workspace.remember(store, '/rates.md', lines.with(9, MARKUP).join('\n'), bySession(writer))
  workspace.redact(redacted, BY_KEY)
  const history = `/changes/${redacted.memory_id}`
  beforeAll(() => agents.read())

  test('a session leads to the lines that it changed, as text, and axe finds nothing serious', async () => {
    const page = await open(service, `/sessions/${writer.session.id}`)
    await page.getByRole('region', { name: 'Memories changed' }).getByRole('link', { name: '/rates.md' }).click()
    await page.getByRole('button', { name: 'Show 6 unchanged lines' }).waitFor()
    expect(await page.locator('del').allTextContents()).toEqual([lines[9]])
    expect(await page.locator('ins').allTextContents()).toEqual([MARKUP])
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme })
      expect(await seriousViolations(page)).toEqual([])
    }
    await page.getByRole('link', { name: `Session ${writer.session.id}` }).click()
    await page.getByText('Update the rates').waitFor()
  })

  test('the list is searched and filtered', async () => {
    const page = await open(service, '/changes')
    await page.getByLabel('Kind').selectOption('memory')
    await expect.poll(() => page.locator('tbody tr').count()).toBe(4)
    expect(await seriousViolations(page)).toEqual([])
    await page.getByLabel('Search').fill('予算 desk')
    await page.keyboard.press('Enter')
    await expect.poll(() => page.locator('tbody tr').count()).toBe(1)
  })

  test('without content:read it shows the authors, and no path, text or way to erase', async () => {
    const page = await open(service, history, await service.keyWith('sessions:read'))
    await page.getByRole('link', { name: `Session ${writer.session.id}` }).waitFor()
    expect(await page.locator('main').textContent()).not.toMatch(/rates\.md|Desk|Erase content/)
  })

  test('it is held, released and erased', async () => {
    const page = await open(service, history)
    async function ask(label, confirm, reason) {
      await page.getByRole('button', { name: label, exact: true }).click()
      if (reason) await page.getByLabel('Reason').fill(reason)
      await page.getByRole('button', { name: confirm }).click()
    }
    await ask('Place a hold', 'Place the hold', 'Inquiry.')
    await page.getByText('On hold').waitFor()
    expect(await page.getByRole('button', { name: 'Erase content' }).count()).toBe(0)
    await ask('Release', 'Release the hold')
    await ask('Erase content', 'Erase for good', 'Asked.')
    await expect.poll(() => page.locator('main').textContent()).not.toMatch(/rates\.md|Desk/)
    expect(await page.locator('article').count()).toBe(4)
  })
})
