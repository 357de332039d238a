import { writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { startProgram } from './program.ts'
import { freePort, scratchDirectory } from './scratch.ts'
import { toolPath } from './tools.ts'

/** While it starts, ZooKeeper sometimes answers a status request and never closes the socket, so each has a deadline. */
async function acceptsSessions(port) {
  const socket = connect({ port, host: '127.0.0.1', signal: AbortSignal.timeout(2000) })
  const status = await text(socket.end('srvr')).catch(() => '')
  return status.includes('Mode:')
}

/** Starts Debian's ZooKeeper on loopback, and waits until it accepts sessions, which is later than it listens. */
export async function startZookeeper() {
  const [directory, port] = [scratchDirectory(), await freePort()]
  const config = join(directory, 'zoo.cfg')
  const lines = [`dataDir=${directory}`, `clientPort=${port}`, 'clientPortAddress=127.0.0.1', 'forceSync=no']
  writeFileSync(config, [...lines, 'admin.enableServer=false'].join('\n'))
  const java = ['-XX:TieredStopAtLevel=1', '-Xmx128m', '-cp', '/usr/share/java/zookeeper.jar']
  const main = 'org.apache.zookeeper.server.ZooKeeperServerMain'
  const program = await startProgram(toolPath('java'), [...java, main, config], port)
  const deadline = Date.now() + 60_000
  while (Date.now() < deadline) {
    if (await acceptsSessions(port)) return { port, ...program }
    await sleep(50)
  }
  await program.kill()
  throw new Error('ZooKeeper listens, but did not accept sessions within a minute.')
}
