import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runCommand } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { INGEST_TOKEN } from '../support/service-client.ts'

const plugin = (...args) =>
  runCommand(['plugin', ...args], {
    AUDIT_DATA_DIR: scratchDirectory(),
    AUDIT_INGEST_TOKEN: INGEST_TOKEN,
    AUDIT_PUBLIC_URL: 'https://audit.example.com',
  })

test('it prints the settings, keeps the token out of the files, and can write the folder again', async () => {
  const folder = scratchDirectory()
  const read = (path) => readFileSync(join(folder, path), 'utf8')
  const spooling = await plugin(folder, '--spool', '--entra-command', 'az', '--installed-at', '/opt/audit')
  expect(JSON.parse(spooling.stdout)).toMatchObject({
    extraKnownMarketplaces: { 'agent-audit': { source: { path: '/opt/audit' } } },
    enabledPlugins: { 'agent-audit@agent-audit': true },
    env: { AGENT_AUDIT_TOKEN: INGEST_TOKEN },
    otelHeadersHelper: '"node" "/opt/audit/scripts/headers.cjs"',
  })
  const manifest = read('.claude-plugin/plugin.json')

  await plugin(folder)
  expect(JSON.parse(read('hooks/hooks.json')).hooks.PostToolBatch[0].hooks).toMatchObject([
    { type: 'http', url: 'https://audit.example.com/v1/hooks' },
  ])
  // An interrupted turn has no Stop, so only this event tells how it ended.
  expect(JSON.parse(read('hooks/hooks.json')).hooks).toHaveProperty('Interrupt')
  expect(read('hooks/hooks.json')).not.toMatch(new RegExp(`Worktree|${INGEST_TOKEN}`))
  expect(read('.claude-plugin/plugin.json')).not.toBe(manifest)
  expect(existsSync(join(folder, 'scripts/hook.cjs'))).toBe(false)
})

test('it refuses a folder that holds something else, and plain HTTP to another machine', async () => {
  const folder = scratchDirectory()
  writeFileSync(join(folder, 'notes'), '')
  const [occupied, plain] = await Promise.all([plugin(folder), plugin(folder, '--url', 'http://audit.example.com')])
  expect(occupied).toMatchObject({ code: 1, stderr: expect.stringContaining('holds something else') })
  expect(plain).toMatchObject({ code: 1, stderr: expect.stringContaining('https://') })
  expect(readdirSync(folder)).toEqual(['notes'])
})
