import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { INGEST_TOKEN } from '../support/service-client.ts'

/** Starts a script of this folder and waits for its first message. */
export async function startProcess(script, argument = {}) {
  const child = fork(fileURLToPath(new URL(script, import.meta.url)), [JSON.stringify(argument)])
  const next = async () => (await once(child, 'message'))[0]
  return {
    greeting: await next(),
    ask: (message) => child.send(message) && next(),
    stop: () => child.kill('SIGKILL') && once(child, 'exit'),
  }
}

/** `ask({ port, seconds, rate })` runs it once. No two runs send the same ids. */
export const startLoad = (shape = {}) =>
  startProcess('load-process.ts', {
    seed: 1,
    connections: 64,
    batch: 1,
    encoding: 'json',
    tokens: [INGEST_TOKEN],
    ...shape,
  })
