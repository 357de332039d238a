import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { unzipSync } from 'fflate'
import { expect, test } from 'vitest'
import { seriousViolations, useConsole } from '../support/console.ts'
import { runCommand } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { useService } from '../support/service.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'
import { officeSession } from '../support/sessions.ts'
import { describeWithTool } from '../support/tools.ts'

describeWithTool('chromium', 'an inquiry', () => {
  const service = useService()
  const open = useConsole()
  const [ANN, BOB] = ['ann@demo.example', 'bob@demo.example']
  const [anns, match, byHand, other] = [ANN, BOB, BOB, BOB].map((email) => officeSession({ 'user.email': email }))
  const run = (...args) =>
    runCommand(args, {
      AUDIT_QUERY_URL: service.queryUrl,
      AUDIT_TOKEN: ADMIN_TOKEN,
      AUDIT_DATA_DIR: service.settings.dataDir,
    })
  const click = (page, name) => page.getByRole('button', { name, exact: true }).click()
  const confirm = async (page, name) => {
    await click(page, name)
    await page.getByRole('dialog').waitFor({ state: 'detached' })
  }
  let casePath = ''

  test('goes from a search to a bundle that the command verifies', async () => {
    const texts = ['Private budget', 'Private zebrafish deal', 'Private memo', 'Private lunch']
    await service.send(
      [anns, match, byHand, other].map((session, at) => session.turn().query({ 'user.message': texts[at] })),
    )
    const page = await open(service, '/sessions')
    await page.getByRole('searchbox').fill('zebrafish')
    await page.keyboard.press('Enter')
    await click(page, 'Add to case')
    await page.getByLabel('Name').fill('March inquiry')
    const violations = await seriousViolations(page)
    await confirm(page, 'Add the sessions')
    casePath = await page.getByRole('link', { name: 'Go to the case' }).getAttribute('href')

    await page.goto(`${service.queryUrl}/sessions/${byHand.id}`)
    await click(page, 'Add to case')
    await page.getByRole('dialog').getByRole('combobox').selectOption({ label: 'March inquiry' })
    await confirm(page, 'Add the session')
    await page.getByRole('link', { name: 'March inquiry' }).click()
    await click(page, 'Edit')
    await page.getByRole('dialog').getByLabel('People').fill(ANN)
    await page.getByRole('dialog').getByLabel(/^From/).fill('2026-11-01')
    violations.push(...(await seriousViolations(page)))
    await confirm(page, 'Save')
    await page.getByRole('link', { name: 'Private budget' }).waitFor()
    await page.getByRole('textbox', { name: 'Note' }).fill('Private remark')
    await click(page, 'Add the note')
    await page.locator('.history').getByText('Private remark').waitFor()
    await click(page, 'Place a hold')
    await page.getByLabel('Reason').fill('The regulator asked')
    await confirm(page, 'Place the hold')
    await page.getByText('On hold').waitFor()

    const [file] = await Promise.all([page.waitForEvent('download'), click(page, 'Evidence bundle')])
    await page.getByText('Saved 3 sessions.').waitFor()
    for (const colorScheme of ['dark', 'light']) {
      await page.emulateMedia({ colorScheme })
      violations.push(...(await seriousViolations(page)))
    }
    const { current } = await service.get('/api/v1/public-keys')
    const verified = await runCommand(['verify', await file.path(), '--key', current])
    expect(verified).toMatchObject({ code: 0, stdout: expect.stringContaining('Intact') })

    const index = join(scratchDirectory(), 'index.html')
    const files = unzipSync(readFileSync(await file.path()))
    writeFileSync(index, files['index.html'])
    await page.goto(`file://${index}`)
    const link = await page.getByRole('link', { name: match.id }).getAttribute('href')
    expect(Buffer.from(files[link]).toString()).toContain('Private zebrafish deal')
    expect([...violations, ...(await seriousViolations(page))]).toEqual([])
  })

  test('an auditor sees the case, and no content', async () => {
    const token = await service.keyWith('sessions:read', 'events:read')
    const page = await open(service, '/cases', token)
    const link = page.getByRole('link', { name: 'March inquiry' })
    await link.waitFor()
    expect(await seriousViolations(page)).toEqual([])
    await link.click()
    await page.getByText('The note is withheld.').waitFor()
    await page.getByRole('link', { name: `Session ${anns.id}` }).waitFor()
    expect(await page.content()).not.toMatch(/Private|zebrafish/)
    expect(await page.locator('main button').count()).toBe(0)
    expect((await service.request(`/api/v1${casePath}/bundle`, { token })).status).toBe(403)
  })

  test('erasing a person shows its dry run first, and leaves what the case holds', async () => {
    const page = await open(service, `/users/${BOB}`)
    await click(page, 'Erase content')
    await page.getByText('This would erase the content of 1 session').waitFor()
    await page.getByText('Left: 2 sessions. A hold covers it.').waitFor()
    expect(await seriousViolations(page)).toEqual([])
    await page.getByLabel('Reason').fill('He asked')
    await click(page, 'Erase for good')
    await page.getByText('Erased the content of 1 session').waitFor()
    expect((await service.transcript(other.id)).turns[0].prompt.status).toBe('erased')
  })

  test('the command line does the same', async () => {
    const id = (await run('cases', 'create', 'Export', '--user', ANN)).stdout.trim()
    expect((await run('cases', 'add', id, '-q', 'private -budget -memo')).stdout).toBe('Added 1 session.\n')
    const path = join(scratchDirectory(), 'case.zip')
    const [bundled, planned] = await Promise.all([run('cases', 'bundle', id, '-o', path), run('erase', '--user', ANN)])
    expect(bundled.stdout).toContain('agent-audit verify')
    expect(Object.keys(unzipSync(readFileSync(path))).filter((name) => name.endsWith('transcript.html'))).toHaveLength(
      2,
    )
    expect(planned.stdout).toMatch(new RegExp(`Would be erased: 0 sessions.*${anns.id}.*A hold covers it`, 's'))
  })

  test('a turn without a session is listed apart, and can be removed', async () => {
    const turn = officeSession({ 'session.id': undefined, 'user.email': ANN }).turn()
    await service.send([turn.query({ 'user.message': 'Private aside' })])
    expect((await run('cases', 'show', casePath.split('/').at(-1))).stdout).toMatch(new RegExp(`${turn.id}.*${ANN}`))
    const page = await open(service, casePath)
    const row = page.getByRole('row').filter({ hasText: turn.id })
    await row.getByRole('link', { name: `Turn ${turn.id}` }).click()
    await page.getByText('Private aside').first().waitFor()
    await page.goBack()
    await row.waitFor()
    expect(await seriousViolations(page)).toEqual([])
    await click(row, 'Remove')
    await confirm(page, 'Remove it')
    await page.getByRole('heading', { name: 'Turns without a session' }).waitFor({ state: 'detached' })
  })
})
