import { afterAll, beforeAll, expect, test } from 'vitest'
import { startDemo } from '../../cli/demo/demo.ts'
import { seriousViolations, useConsole } from '../support/console.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { describeWithTool } from '../support/tools.ts'

const ADMIN_TABS = ['connect', 'pipeline', 'sinks', 'keys', 'identity-logs', 'bootstrap', 'integrity', 'access']

describeWithTool('chromium', 'the console on demo data', () => {
  let demo = null
  beforeAll(async () => {
    demo = await startDemo(scratchDirectory())
  })
  afterAll(() => demo?.stop())
  const open = useConsole()

  test.each(['light', 'dark'])(
    'axe finds nothing serious on any page, and none is too wide, in %s',
    async (colorScheme) => {
      const page = await open(demo, `/sessions/${demo.example}`, demo.adminToken)
      await page.emulateMedia({ colorScheme })
      const linked = await Promise.all(
        ['.identity .who a', 'a.document'].map((link) => page.locator(link).first().getAttribute('href')),
      )
      const violations = await seriousViolations(page)
      await page.goto(`${demo.queryUrl}/changes?kind=memory`)
      linked.push(await page.locator('td.wide a').first().getAttribute('href'))
      for (const path of [
        '/',
        '/sessions?q=liability',
        '/cases',
        '/changes',
        '/findings',
        '/supervision',
        '/supervision/report',
        '/governance',
        ...linked,
        ...ADMIN_TABS.map((tab) => `/admin/${tab}`),
      ]) {
        await page.goto(demo.queryUrl + path)
        await page.getByRole('heading', { level: 1 }).waitFor()
        violations.push(...(await seriousViolations(page)))
        expect(await page.getByRole('alert').count(), path).toBe(0)
        expect(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), path).toBe(true)
      }
      await page.getByRole('button', { name: 'Sign out' }).click()
      await page.getByLabel('Token').waitFor()
      expect([...violations, ...(await seriousViolations(page))]).toEqual([])
    },
  )

  test('the Connect page covers every source, and its task pane URL has the token only after the #', async () => {
    const page = await open(demo, '/admin/connect', demo.adminToken)
    await page.getByRole('button', { name: 'Show Task pane URL' }).click()
    const sources = ['The Office add-in', 'Claude Code', 'Cowork', 'CodeBuddy', 'The Agent SDK', 'Managed Agents']
    expect(await page.getByRole('heading', { level: 2 }).allTextContents()).toEqual(sources)
    const url = new URL(await page.locator('.copyable', { hasText: 'Task pane URL' }).locator('code').textContent())
    expect(url.searchParams.get('otlp_endpoint')).toMatch(/^http/)
    expect(url.search).not.toContain('Bearer')
    expect(url.hash).toMatch(/^#otlp_headers=Authorization%3DBearer%20./)
  })

  test('a bar of a chart leads to as many sessions as it counts', async () => {
    const page = await open(demo, '/', demo.adminToken)
    const bar = page.locator('.chart svg a').first()
    const sessions = Number(/: (\d+)/.exec(await bar.textContent())[1])
    await bar.click()
    await page.locator('tbody').waitFor()
    expect(await page.locator('tbody tr').count()).toBe(sessions)
  })
})
