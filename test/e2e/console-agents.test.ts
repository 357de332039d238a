import { beforeAll, expect, test } from 'vitest'
import { useAgents } from '../support/agents.ts'
import { seriousViolations, useConsole } from '../support/console.ts'
import { addSamples } from '../support/sample-workspace.ts'

const agents = useAgents()
const open = useConsole()
const { session } = addSamples(agents.workspace, 'in Q3')
beforeAll(() => agents.read())

test("a managed agent's session shows its setup, outcome, decisions and memory", async () => {
  const page = await open(agents.service, `/sessions/${session.id}`)
  await page.getByText('Grading 2: satisfied').waitFor()
  const text = await page.locator('main').textContent()
  const phrases = [
    ...['version 1, claude-sonnet-4-5', 'limited to 1 listed host', 'Totals must tie', 'Message to Researcher'],
    ...['Confirmed by an API client', 'Waiting for a confirmation', 'reason: high risk', 'Use 1.08'],
  ]
  expect(phrases.filter((phrase) => !text.includes(phrase))).toEqual([])
  expect(text).not.toMatch(/by (the )?user|never sent|did not include/)
  expect(await seriousViolations(page)).toEqual([])
})

test('the pipeline page tests a connector, and says when it is paused', async () => {
  const page = await open(agents.service, '/admin/pipeline')
  const row = page.getByRole('row', { name: /managed-agents/ })
  await row.getByText('1 session, 0 left to read').waitFor()
  await row.getByRole('button', { name: 'Test' }).click()
  await row.getByRole('button', { name: 'Test passed' }).waitFor()
  agents.api.apiKey = 'another key'
  await page.getByRole('alert').getByText('The connector agents is paused.').waitFor()
  expect(await seriousViolations(page)).toEqual([])
})
