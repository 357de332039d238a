import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

function isListening(port) {
  const socket = connect(port, '127.0.0.1')
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy())
}

/** Starts an outside program with an empty environment, and waits until it listens on a loopback port. */
export async function startProgram(path, args, port) {
  const child = spawn(path, args, { env: {}, stdio: ['ignore', 'ignore', 'pipe'] })
  const ended = once(child, 'close')
  let errors = ''
  child.stderr.on('data', (text) => {
    errors += text
  })
  async function kill() {
    child.kill('SIGKILL')
    await ended
  }
  for (let attempt = 0; attempt < 1200 && child.exitCode === null; attempt++) {
    if (await isListening(port)) return { kill }
    await sleep(50)
  }
  await kill()
  throw new Error(`${path} did not start:\n${errors}`)
}
