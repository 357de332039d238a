// Runs inside a network namespace. It sends one request through Caddy to a stand-in for a collector that is still
// starting, and prints what arrived.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { get } from 'node:https'
import { networkInterfaces } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'

const [caddy, name, certPath] = process.argv.slice(2)
if (Object.keys(networkInterfaces()).join() !== 'lo') throw new Error('Caddy must have no network but loopback.')

const child = spawn(caddy, ['run', '--config', 'Caddyfile'], { env: {}, stdio: ['ignore', 'ignore', 'inherit'] })
const collector = createServer({ maxHeaderSize: 65_536 }, ({ headers }, reply) =>
  reply.end(JSON.stringify({ tokenBytes: headers.authorization.length, from: headers['x-forwarded-for'] })),
)

async function send() {
  const headers = { host: name, authorization: 'x'.repeat(16_384), 'x-forwarded-for': '192.0.2.1' }
  for (let attempt = 0; attempt < 400 && child.exitCode === null; attempt++) {
    const request = get({ host: '127.0.0.1', servername: name, ca: readFileSync(certPath), headers, agent: false })
    request.once('finish', () => setTimeout(() => collector.listening || collector.listen(4318, '127.0.0.1'), 300))
    const [reply] = await once(request, 'response').catch(() => sleep(50, []))
    if (reply) return Buffer.concat(await reply.toArray())
  }
  throw new Error('Caddy did not answer.')
}

try {
  process.stdout.write(await send())
} finally {
  child.kill('SIGKILL')
  collector.close().closeAllConnections()
}
