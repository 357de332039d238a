import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { person } from '../../cli/demo/people.ts'
import { signIngestToken } from '../../collector/ingest-token.ts'

/** A few tokens stand for thousands of people here, so their rate limit is checked and never reached. */
export const SETTINGS = {
  AUDIT_SECRET: 'a secret that only the benchmarks use',
  AUDIT_USER_RECORDS_PER_SECOND: '100000',
}
export const tokenOf = (user) => signIngestToken(SETTINGS.AUDIT_SECRET, user, 'bench', Date.now())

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
    tokens: Array.from({ length: 64 }, (_, index) => tokenOf(person(index))),
    ...shape,
  })
