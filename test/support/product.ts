import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { freePort, scratchDirectory } from './scratch.ts'
import { ADMIN_TOKEN, INGEST_TOKEN, serviceClient } from './service-client.ts'

const COMMAND = fileURLToPath(new URL('../../dist/agent-audit.cjs', import.meta.url))

/** Starts the built command with no AUDIT_ settings but those given. */
export function spawnCommand(args, env = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('AUDIT_'))
  const child = spawn(process.execPath, [COMMAND, ...args], { env: { ...Object.fromEntries(inherited), ...env } })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text
    })
  }
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }))
  return { child, output, ended }
}

export function runCommand(args, env = {}) {
  return spawnCommand(args, env).ended
}

/** The built product as a process of its own. It keeps its data and ports across `kill`, `stop` and `start`. */
export async function startProduct(settings = {}, role = 'all') {
  const env = {
    AUDIT_DATA_DIR: scratchDirectory(),
    AUDIT_COLLECTOR_PORT: String(await freePort()),
    AUDIT_QUERY_PORT: String(await freePort()),
    AUDIT_INGEST_TOKEN: INGEST_TOKEN,
    AUDIT_ADMIN_TOKEN: ADMIN_TOKEN,
    ...settings,
  }
  const client = serviceClient(
    `http://127.0.0.1:${env.AUDIT_COLLECTOR_PORT}`,
    `http://127.0.0.1:${env.AUDIT_QUERY_PORT}`,
  )
  const end = (signal) => {
    product.process.child.kill(signal)
    return product.process.ended
  }
  const product = {
    ...client,
    env,
    process: null,
    async start() {
      product.process = spawnCommand(['serve', '--role', role], env)
      // The collector is the last to start.
      const health = `${role === 'query' ? client.queryUrl : client.collectorUrl}/healthz`
      for (let attempt = 0; attempt < 500 && product.process.child.exitCode === null; attempt++) {
        if ((await fetch(health).catch(() => null))?.ok) return product
        await sleep(100)
      }
      throw new Error(`The product did not start:\n${product.process.output.stderr}`)
    },
    kill: () => end('SIGKILL'),
    stop: () => end('SIGTERM'),
    /** Runs another command of the CLI against this installation. */
    run: (...args) => runCommand(args, env),
  }
  return product.start()
}
