// Runs a pinned copy of the real Claude Code with our plugin and a mock model, where it can reach only loopback.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { removeDirectory, scratchDirectory } from '../test/support/scratch.ts'

const PACKAGE = `@anthropic-ai/claude-code-linux-${process.arch}`
const VERSION = '2.1.353'
const SCENARIOS = fileURLToPath(new URL('claude-code/scenarios.ts', import.meta.url))

const directory = scratchDirectory()
try {
  writeFileSync(join(directory, 'package.json'), '{}')
  const quietly = ['--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund', '--silent']
  execFileSync('npm', ['install', ...quietly, `${PACKAGE}@${VERSION}`], { cwd: directory, stdio: 'inherit' })

  // The process namespace ends whatever is still running, such as the plugin's background sender.
  const namespaces = ['--net', '--pid', '--fork', '--kill-child', '--mount-proc']
  if (process.getuid() !== 0) namespaces.push('--map-root-user')
  const scenarios = [process.execPath, '--import', 'tsx', SCENARIOS, join(directory, 'node_modules', PACKAGE, 'claude')]
  execFileSync('unshare', [...namespaces, 'sh', '-c', 'ip link set lo up && "$@"', 'sh', ...scenarios], {
    env: { PATH: '/usr/sbin:/usr/bin:/sbin:/bin', HOME: directory, AUDIT_TEST_SCRATCH: directory },
    stdio: 'inherit',
    timeout: 180_000,
    killSignal: 'SIGKILL',
  })
  console.log(`Claude Code ${VERSION} gives whole transcripts through the plugin, also across an outage.`)
} finally {
  removeDirectory(directory)
}
