import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { networkInterfaces } from 'node:os'
import { text } from 'node:stream/consumers'

/** Runs one prompt with no environment but what is given here, and resolves to the program's result. */
export async function runAgent(program, { home, project, modelUrl, args, env }) {
  assert.deepEqual(
    Object.keys(networkInterfaces()),
    ['lo'],
    'The program may run only where it can reach nothing else.',
  )
  const child = spawn(program, [...args, '--output-format', 'json'], {
    cwd: project,
    stdio: ['ignore', 'pipe', 'inherit'],
    env: {
      HOME: home,
      PATH: '/usr/bin:/bin',
      ANTHROPIC_API_KEY: 'made-up-key',
      ANTHROPIC_BASE_URL: modelUrl,
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
      DISABLE_AUTOUPDATER: '1',
      ...env,
    },
  })
  const [output, [code]] = await Promise.all([text(child.stdout), once(child, 'exit')])
  assert.equal(code, 0, output)
  return JSON.parse(output)
}
