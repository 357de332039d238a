import { readFileSync } from 'node:fs'
import axe from 'axe-core'
import { afterAll, afterEach, beforeAll, expect, onTestFinished } from 'vitest'
import { launchChromium } from './chromium.ts'
import { ADMIN_TOKEN } from './service-client.ts'

/** Opens pages of the console. A script error or a breach of the content policy fails the test. */
export function useConsole() {
  let browser = null
  const faults = []
  beforeAll(async () => {
    browser = await launchChromium()
  })
  afterAll(() => browser?.close())
  afterEach(() => expect(faults.splice(0)).toEqual([]))

  return async function open(service, path, token = ADMIN_TOKEN) {
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 } })
    onTestFinished(() => page.close())
    page.setDefaultTimeout(60_000)
    page.on('pageerror', (error) => faults.push(error.message))
    page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()))
    await page.goto(`${service.queryUrl}${path}${token ? `#token=${token}` : ''}`)
    return page
  }
}

export async function download(page, name) {
  const [file] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name, exact: true }).click(),
  ])
  return readFileSync(await file.path())
}

export async function seriousViolations(page) {
  await page.locator('.skeleton').first().waitFor({ state: 'detached' })
  await page.evaluate(axe.source)
  const { violations } = await page.evaluate(() => globalThis.axe.run({ preload: false }))
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes }) => `${page.url()}: ${id} at ${nodes[0].target}`)
}
