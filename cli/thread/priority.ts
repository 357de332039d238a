import { execFile } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { constants, getPriority, setPriority } from 'node:os'

const BACKGROUND_NICENESS = 15
const LOWEST = constants.priority.PRIORITY_LOW
/** Node starts these right after its main thread. They collect every thread's garbage, so an answer can wait for them. */
const V8_HELPERS = 5

/** When the processors are short, a late answer loses a record and late sequencing does not. Linux only. */
export async function giveWayTo(threadId: number): Promise<void> {
  const niceness = getPriority()
  if (niceness === LOWEST) return
  const others = readdirSync('/proc/self/task')
    .map(Number)
    .filter((id) => id !== threadId)
    .sort((a, b) => a - b)
  for (const id of others) {
    try {
      setPriority(id, Math.min(LOWEST, niceness + BACKGROUND_NICENESS))
    } catch {
      // The thread has ended, or the sandbox forbids it. Both only cost some priority.
    }
  }
  await scheduleAsIdle(others.toSpliced(1, V8_HELPERS))
}

/**
 * However nice a thread is, it finishes its time slice first, and an answer takes several wake-ups. One that is scheduled
 * as idle gives way at once. Node has no call for that, so without `chrt` the threads stay as they are.
 */
export async function scheduleAsIdle(threadIds: number[]): Promise<void> {
  await new Promise((resolve) => {
    const { stdin } = execFile(
      'xargs',
      ['-n', '1', 'chrt', '-i', '-p', '0'],
      { env: { PATH: process.env.PATH } },
      resolve,
    )
    stdin?.on('error', () => {}).end(threadIds.join('\n'))
  }).catch(() => {})
}
