// Installs the package outside the checkout, as a user would, and tries it there. The argument is a tarball or a git URL.
import assert from 'node:assert/strict'
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { removeDirectory, scratchDirectory } from '../test/support/scratch.ts'

const directory = scratchDirectory()
const env = { ...process.env, AUDIT_COLLECTOR_PORT: '0', AUDIT_QUERY_PORT: '0' }

/** Runs a command until it has printed a match, hands that to `look`, and expects a clean exit. */
async function whileRunning(command, pattern, look) {
  const child = spawn(join(directory, 'node_modules/.bin/agent-audit'), [command], {
    cwd: directory,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const ended = once(child, 'exit')
  let output = ''
  try {
    for await (const text of child.stdout.iterator({ destroyOnReturn: false })) {
      output += text
      if (pattern.test(output)) break
    }
    await look(...pattern.exec(output).slice(1))
  } finally {
    child.kill('SIGTERM')
  }
  assert.deepEqual(await ended, [0, null])
}

try {
  writeFileSync(join(directory, 'package.json'), '{}')
  execFileSync('npm', ['install', '--engine-strict', '--prefer-offline', '--no-audit', '--no-fund', process.argv[2]], {
    cwd: directory,
    stdio: 'inherit',
  })
  await whileRunning('serve', /Console and API +(\S+)\n/, async (url) => {
    for (const path of ['/readyz', '/', '/assets/console.js', '/assets/console.css'])
      assert.equal((await fetch(url + path)).status, 200, path)
  })
  await whileRunning('demo', /(\S+)\/#token=(\S+)\n/, async (url, token) => {
    const reply = await fetch(`${url}/api/v1/sessions`, { headers: { authorization: `Bearer ${token}` } })
    assert.equal((await reply.json()).data.length, 100)
  })
  const plugin = ['plugin', 'plugin', '--spool', '--entra-command', 'true']
  execFileSync(join(directory, 'node_modules/.bin/agent-audit'), plugin, { cwd: directory, env, stdio: 'pipe' })
  for (const name of ['hook', 'send', 'headers']) assert.ok(existsSync(join(directory, `plugin/scripts/${name}.cjs`)))
  console.log('The installed package serves, shows the console, runs the demo and writes the plugin.')
} finally {
  removeDirectory(directory)
}
