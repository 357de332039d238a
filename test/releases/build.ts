import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { freePort } from '../support/scratch.ts'
import { serviceClient } from '../support/service-client.ts'

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url))

/** The variables that make a build's clock run this many days ahead, or behind if the number is negative. */
export const clockShiftedBy = (days) => ({
  NODE_OPTIONS: `--require ${JSON.stringify(fileURLToPath(new URL('shift-clock.cjs', import.meta.url)))}`,
  SHIFT_CLOCK_DAYS: String(days),
})

/** Runs the command that is built in `root`, which is either this checkout or a copy of a release. */
export function buildIn(root) {
  const dist = join(root, 'dist')
  const running = new Set()

  function start(args, env = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('AUDIT_'))
    const child = spawn(process.execPath, [join(dist, 'agent-audit.cjs'), ...args], {
      env: { ...Object.fromEntries(inherited), ...env },
    })
    const output = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text
      })
    }
    const ended = once(child, 'close').then(([code]) => {
      running.delete(end)
      return { code, ...output }
    })
    function end(signal) {
      child.kill(signal)
      return ended
    }
    running.add(end)
    return { child, output, ended, end }
  }

  const run = (args, env = {}) => start(args, env).ended

  /** Returns what the command printed, and throws if it failed. */
  async function mustRun(args, env = {}) {
    const { code, stdout, stderr } = await run(args, env)
    if (code !== 0) throw new Error(`"${args.join(' ')}" exited with ${code}:\n${stdout}${stderr}`)
    return stdout
  }

  /** Starts both services. The client uses the tokens in the data directory, since no variable gives any. */
  async function serve(settings) {
    const [collectorPort, queryPort] = [await freePort(), await freePort()]
    const env = { AUDIT_COLLECTOR_PORT: collectorPort, AUDIT_QUERY_PORT: queryPort, ...settings }
    const urls = [collectorPort, queryPort].map((port) => `http://127.0.0.1:${port}`)
    const { child, output, end } = start(['serve'], env)
    const isReady = async (url) => (await fetch(`${url}/readyz`).catch(() => null))?.ok
    for (let attempt = 0; !((await isReady(urls[0])) && (await isReady(urls[1]))); attempt++) {
      if (attempt === 600 || child.exitCode !== null) throw new Error(`The service did not start:\n${output.stderr}`)
      await sleep(100)
    }
    const secret = (name) => readFileSync(join(env.AUDIT_DATA_DIR, 'secrets', name), 'utf8').trim()
    const tokens = { admin: secret('admin-token'), shared: secret('ingest-token') }
    return {
      ...serviceClient(...urls, tokens.admin, tokens.shared),
      tokens,
      mustRun: (...args) => mustRun(args, env),
      stop: () => end('SIGTERM'),
      kill: () => end('SIGKILL'),
    }
  }

  const killAll = () => Promise.all([...running].map((end) => end('SIGKILL')))
  return { dist, run, mustRun, serve, killAll }
}
